// The plant, left to right along the gas path. On a phone its sections stand under one another.

import { each, html, svg } from "../dom.js";
import { live } from "../live.js";
import { say } from "../words.js";
import { boiler, cleaning, stack, vessel } from "./flue.js";
import { afterburner, kiln } from "./furnace.js";
import { letterSize, panelSized } from "./lettering.js";
import { at } from "./symbols.js";

const HEIGHT = 472;
const PHONE_WIDTH = 490;
const phone = matchMedia("(max-width: 760px)");

function definitions() {
  const stops = () =>
    [
      ["dark", 0],
      ["light", 0.32],
      ["plain", 0.68],
      ["dark", 1],
    ].map(([tone, offset]) => svg(`stop.${tone}`, { offset }));
  return svg(
    "defs",
    svg("linearGradient", { id: "upright" }, stops()),
    svg("linearGradient", { id: "across", x2: 0, y2: 1 }, stops()),
    svg(
      "marker",
      {
        id: "arrow",
        viewBox: "0 0 10 10",
        refX: 7,
        refY: 5,
        markerWidth: 4,
        markerHeight: 4,
        orient: "auto",
      },
      svg("path.hub", { d: "M0 0l10 5-10 5z" }),
    ),
  );
}

function draw(widest) {
  let [x, y, width] = [0, 0, 0];
  const sections = [kiln(), afterburner(), boiler(), cleaning(), ...live.plant.gas_path.map(vessel), stack()];
  const placed = sections.filter(Boolean).map((section) => {
    if (x + section.width > widest) [x, y] = [section.overhang ?? 0, y + HEIGHT];
    const element = at(x, y, section.parts);
    x += section.width;
    width = Math.max(width, x);
    return element;
  });
  return svg(
    "svg.drawing",
    {
      viewBox: `0 0 ${width} ${y + HEIGHT}`,
      role: "group",
      "aria-label": say("The plant"),
      "--letters": `${letterSize()}px`,
    },
    definitions(),
    placed,
  );
}

export const plantDrawing = () =>
  each(
    html("div.panel.plant"),
    () => [phone.matches ? PHONE_WIDTH : Infinity],
    (widest) => `${widest} ${panelSized.matches}`,
    (widest) => draw(widest()),
  );

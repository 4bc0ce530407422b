// The panels that plant.yaml names: a tile for each signal, calculated value or loop.

import { html } from "../dom.js";
import { number } from "../format.js";
import { live, valueOf } from "../live.js";
import { say, word } from "../words.js";
import { faceplateDialog } from "./faceplate.js";
import { gauge } from "./gauge.js";
import { priorityMark } from "./icons.js";
import { panel } from "./panel.js";
import { about, alarmOn, asShown, reading, trendLink, troubleOf, unitOf } from "./signals.js";

function heading(label, ...signals) {
  const alarm = () => alarmOn(...signals);
  const mark = html(
    "span",
    { hidden: () => !alarm() },
    priorityMark(() => alarm()?.priority ?? "low"),
  );
  return html("span.name", mark, html("span", label));
}

function value(name) {
  const places = Math.min(asShown(name).decimals, asShown(name).scale[1] >= 100 ? 1 : 2);
  const shown = () => {
    if (about(name).kind !== "contact" || valueOf(name) == null) return reading(name, places);
    return valueOf(name) ? say("On") : say("Off");
  };
  return [html("b", shown), html("small", " ", () => unitOf(name))];
}

function bar(name, setpoint) {
  const { kind, scale, normal, limits } = about(name);
  if (kind !== "analog" && kind !== "pollutant") return null;
  return gauge({ scale, normal, limits: limits.map((limit) => limit.value), setpoint, value: () => valueOf(name) });
}

function signalTile(name) {
  return html(
    "a.tile",
    { href: trendLink([name]), "data-signal": name, "data-trouble": () => troubleOf(name) },
    heading(about(name).label, name),
    html("span.figure", value(name)),
    bar(name),
  );
}

function loopTile(name) {
  const loop = () => live.status.loops[name];
  const { measurement, output } = live.plant.loops[name];
  const doing = () =>
    say("{mode}, output {output} %", { mode: word("mode", loop().mode), output: number(loop().output) });
  return html(
    "button.tile",
    {
      type: "button",
      onclick: () => faceplateDialog(name),
      "data-loop": name,
      "data-mode": () => loop().mode,
      "data-trouble": () => troubleOf(measurement),
    },
    heading(loop().label, measurement, output),
    html("span.figure", value(measurement), html("small.doing", doing)),
    bar(measurement, () => loop().setpoint),
  );
}

/** The signals behind a panel's tiles. */
export const signalsOn = (title) =>
  (live.plant.panels.find((each) => each.title === title)?.shows ?? []).map(
    (name) => (Object.hasOwn(live.plant.loops, name) ? live.plant.loops[name].measurement : name),
  );

export function ownPanels() {
  const tile = (name) => (Object.hasOwn(live.status.loops, name) ? loopTile(name) : signalTile(name));
  const panels = live.plant.panels.map(({ title, shows }) =>
    html("div.place", { "--tiles": shows.length }, panel("own", title, null, html("div.tiles", shows.map(tile)))),
  );
  return panels.length ? [html("div.own-panels", panels)] : [];
}

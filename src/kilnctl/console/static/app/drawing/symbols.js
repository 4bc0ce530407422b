// The drawing's vocabulary. Whatever shows a signal is left out when the site does not have that signal.
// What runs or is open is white, what stands or is shut is dark, and a word or a figure says so too.

import { svg } from "../dom.js";
import { declared, live, valueOf } from "../live.js";
import { faceplateDialog } from "../parts/faceplate.js";
import { priorityShape } from "../parts/icons.js";
import { about, alarmOn, along, reading, trendLink, troubleOf, unitOf } from "../parts/signals.js";
import { say } from "../words.js";
import { lineHeight, linesOf, squeezed } from "./lettering.js";

export const at = (x, y, ...parts) => svg("g", { transform: `translate(${x} ${y})` }, parts);
export const shape = (kind, d, attributes = {}) => svg(`path.${kind}`, { d, ...attributes });
export const box = (kind, x, y, width, height, rx = 0) => svg(`rect.${kind}`, { x, y, width, height, rx });
export const disc = (kind, cx, cy, r) => svg(`circle.${kind}`, { cx, cy, r });
export const text = (kind, x, y, ...content) => svg(`text.${kind}`, { x, y }, content);
export const fitted = (kind, x, y, words, room) =>
  svg(`text.${kind}`, { x, y, ...squeezed(kind, words, room) }, words);
export const duct = (d) => [shape("duct-wall", d), shape("duct", d.replace(/^M0 /, "M-2 "))]; // no seam at a joint
export const pipe = (d, arrow = true) => shape("pipe", d, { "marker-end": arrow && "url(#arrow)" });
export const flowMark = (x, y, angle = 0) =>
  shape("flow", "M-3-6l6 6-6 6", { transform: `translate(${x} ${y}) rotate(${angle})` });

/** The first of these signals that the site has. */
export const either = (...names) => names.find(declared);

export const stateOf = (name) => () =>
  valueOf(name) == null ? "unknown" : valueOf(name) >= 0.5 ? "on" : "off";
export const wordFor = (name, on, off) => () =>
  valueOf(name) == null ? reading(name) : valueOf(name) > 0 ? on : off;
export const percent = (name) => () => `${reading(name, 0)} ${unitOf(name)}`;

export function alarmMark(x, y, ...names) {
  const alarm = () => alarmOn(...names);
  return svg(
    "g.alarm-mark",
    {
      transform: `translate(${x - 3} ${y - 4}) scale(1.1)`,
      display: () => !alarm() && "none",
      "data-flashing": () => alarm()?.acknowledged === false,
    },
    priorityShape(() => alarm()?.priority ?? "low"),
  );
}

function bar(name, width) {
  const { scale, normal, limits } = about(name);
  const x = (value) => along(value, scale) * width;
  return [
    box("track", 0, 0, width, 4, 2),
    normal && box("normal", x(normal[0]), 0, x(normal[1]) - x(normal[0]), 4),
    limits.map((limit) => box("limit", x(limit.value) - 1, -3, 2, 10)),
    shape("pointer", "M0 3l-4.5-8h9z", {
      transform: () => `translate(${x(valueOf(name) ?? 0)} 0)`,
      display: () => valueOf(name) == null && "none",
    }),
  ];
}

/** A labelled value on its small bar, 60 high. It leads to its trend. */
export function readout(x, y, label, name, { width = 112, decimals } = {}) {
  if (!declared(name)) return null;
  const places = decimals ?? Math.max(about(name).decimals - 1, 0);
  return svg(
    "a.readout",
    {
      href: trendLink([name]),
      transform: `translate(${x} ${y})`,
      "data-signal": name,
      "data-trouble": () => troubleOf(name),
    },
    svg("title", about(name).label),
    box("card", 0, 0, width, 60, 5),
    fitted("label", 7, 17, label, width - 13),
    text(
      "value",
      7,
      41,
      () => reading(name, places),
      svg("tspan.unit", { dx: 4 }, () => unitOf(name)),
    ),
    at(8, 50, bar(name, width - 16)),
    alarmMark(width - 12, -10, name),
  );
}

/** Makes a symbol open its loop's faceplate, if the site has that loop. Its M stands at `x`, `y`. */
export function operable(loop, parts, [x, y] = [0, 0]) {
  if (!(loop in live.status.loops)) return parts;
  const open = () => faceplateDialog(loop);
  const onkeydown = (event) =>
    (event.key === "Enter" || event.key === " ") && (event.preventDefault(), open());
  const manual = () => live.status.loops[loop].mode === "manual";
  return svg(
    "g.operable",
    {
      role: "button",
      tabindex: 0,
      onclick: open,
      onkeydown,
      "aria-label": say("{loop} loop", { loop: live.status.loops[loop].label }),
      "data-loop": loop,
    },
    box("target", -30, -28, 60, 56, 8),
    parts,
    svg(
      "g.manual",
      { display: () => !manual() && "none" },
      box("tag", x - 11, y - 11, 22, 22, 3),
      text("tag", x, y + 6.5, say("M")),
    ),
  );
}

/**
 * A name over its state, centred unless `anchor` is "start" or "end". A name too long for its `room` is
 * narrowed, or takes a second line if the caption `grows` "up" or "down".
 */
export function caption(x, y, label, state, { anchor = "middle", room = 110, grows } = {}) {
  const lines = grows ? linesOf(label, room) : [label];
  const top = grows === "up" ? y + 18 - lines.length * lineHeight() : y;
  return svg(
    "g",
    { "text-anchor": anchor },
    lines.map((line, row) => fitted("label", x, top + row * lineHeight(), line, room)),
    fitted("state", x, top + lines.length * lineHeight(), state, room),
  );
}

export function valve(name, loop, upright = false) {
  const body = svg(
    "g",
    { transform: upright && "rotate(90)" },
    shape("device", "M-14-9v18l28-18v18z", { "data-state": stateOf(name) }),
    shape("fitting", "M0 0v-12m-8 0a8 7 0 0 1 16 0z"),
  );
  return operable(loop, body, upright ? [17, 0] : [0, -17]);
}

export function fan(name, loop, radius = 20) {
  const blades = [0, 72, 144, 216, 288].map((angle) =>
    shape("blade", "M0-4q2-8 9-10", { transform: `rotate(${angle})` }),
  );
  const body = svg(
    "g",
    { transform: `scale(${radius / 20})` },
    svg("circle.device", { r: 20, "data-state": stateOf(name) }),
    blades,
    disc("hub", 0, 0, 3.5),
  );
  return [operable(loop, body), alarmMark(radius * 0.6, -radius - 12, name)];
}

/** It fires to the right from (0, 0), or with `direction` -1 to the left. */
export function burner(loop, direction, reach) {
  const [flame, rate] = [`${loop}_flame`, `${loop}_rate`];
  const length = () =>
    (declared(rate) ? 0.45 + 0.55 * along(valueOf(rate) ?? 0, [0, 100]) : 0.7) * (reach / 100);
  const fire = svg(
    "g",
    {
      transform: () => `scale(${(direction * length()).toFixed(2)} 1)`,
      display: () => valueOf(flame) !== 1 && "none",
    },
    shape("flame", "M0-4C22-19 58-15 100-2 60 14 24 18 0 4z"),
    shape("flame.core", "M0-3C14-10 32-8 56-1 32 8 14 9 0 3z"),
  );
  const body = shape("device", "M-26-11h26l8 6h22v10H8l-8 6h-26z", {
    transform: `scale(${direction} 1)`,
    "data-state": stateOf(flame),
  });
  return [fire, at(-30 * direction, 0, operable(loop, body), alarmMark(-10, -34, flame))];
}

export const burnerState = (loop) => () =>
  valueOf(`${loop}_flame`) === 1 && declared(`${loop}_rate`)
    ? say("On {rate}", { rate: percent(`${loop}_rate`)() })
    : wordFor(`${loop}_flame`, say("On"), say("Off"))();

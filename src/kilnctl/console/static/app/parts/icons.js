import { html, svg } from "../dom.js";
import { say } from "../words.js";

const STROKES = {
  overview: "M3 20h18M4 20v-8l5 3v-3l5 3V4h4l1 16",
  loops: "M6 4v4m0 4v8M12 4v10m0 4v2M18 4v2m0 4v10M4 8h4v4H4zM10 14h4v4h-4zM16 6h4v4h-4z",
  alarms: "M4 17h16l-2-3v-4a6 6 0 0 0-12 0v4zM10 20.5h4",
  trends: "M3 4v16h18M6 15l4-6 4 4 6-7",
  emissions: "M7 18a4 4 0 0 1-.5-8 5.5 5.5 0 0 1 10.7-.5A4.3 4.3 0 0 1 17 18z",
  waste: "M2 6h12v10H2zM14 9h4l4 4v3h-8M4.5 18a2 2 0 1 0 4 0 2 2 0 0 0-4 0zM15.5 18a2 2 0 1 0 4 0 2 2 0 0 0-4 0z",
  production: "M3 20h18M5 20v-7h3v7M10.5 20V5h3v15M16 20V9h3v11",
  shift: "M4 8h15m-4-4 4 4-4 4M20 16H5m4-4-4 4 4 4",
  records: "M8 5H5v16h14V5h-3M8 3h8v4H8zM8.5 14l2.5 2.5 4.5-5",
  diagnostics: "M2 12h5l2.5-7 5 14 2.5-7h5",
  manual: "M12 6c-2-2-6-2-9-1v14c3-1 7-1 9 1 2-2 6-2 9-1V5c-3-1-7-1-9 1zv14",
  training: "M13 3 5 14h6l-1 7 8-11h-6z",
  sound: "M4 9v6h4l5 4V5L8 9zM16 9a4 4 0 0 1 0 6M18.5 6a8 8 0 0 1 0 12",
  muted: "M4 9v6h4l5 4V5L8 9zM16 9l5 6m0-6-5 6",
  night: "M20 14A8 8 0 1 1 10 4a6.5 6.5 0 0 0 10 10z",
  user: "M8 8a4 4 0 1 0 8 0 4 4 0 0 0-8 0zM4 21c0-8 16-8 16 0",
  unplugged: "M2 12h4m12 0h4M6 8v8h3V8zM15 8v8h3V8zM14 3l-4 18",
  tick: "M5 12.5l5 5L19 7",
  cross: "M6 6l12 12M18 6 6 18",
  pause: "M9 6v12M15 6v12",
  download: "M12 4v11m-5-5 5 5 5-5M5 20h14",
  more: "M4 7h16M4 12h16M4 17h16",
  minus: "M5 12h14",
  plus: "M12 5v14M5 12h14",
  earlier: "M15 5l-7 7 7 7",
  later: "M9 5l7 7-7 7",
};

/** `name` may be a binding. */
export function icon(name) {
  const d = typeof name === "function" ? () => STROKES[name()] : STROKES[name];
  return svg("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": true }, svg("path", { d }));
}

export const PRIORITIES = ["high", "medium", "low"];
const SPOKEN = { high: say("high priority"), medium: say("medium priority"), low: say("low priority") };
const SHAPES = { high: "M2 2h20v20H2z", medium: "M12 1l11.5 21H.5z", low: "M12 0l12 12-12 12L0 12z" };

/** A priority is told three ways: by colour, shape and number. For a 24-unit square. */
export const priorityShape = (priority) =>
  svg(
    "g.priority",
    { "data-priority": priority },
    svg("path", { d: () => SHAPES[priority()] }),
    svg(
      "text",
      { x: 12, y: () => (priority() === "medium" ? 20 : 18) },
      () => PRIORITIES.indexOf(priority()) + 1,
    ),
  );

export const priorityMark = (priority, flashing = false) =>
  html(
    "span.mark",
    { role: "img", "aria-label": () => SPOKEN[priority()], "data-flashing": flashing },
    svg("svg", { viewBox: "0 0 24 24", "aria-hidden": true }, priorityShape(priority)),
  );

import { get } from "../api.js";
import { html, poll, svg } from "../dom.js";
import { iso } from "../format.js";
import { now } from "../live.js";

const SPAN_S = 1800;
const POINTS = 90;
const MOST_AT_ONCE = 16;

/** Keeps the last half-hour of these signals at hand for as long as `element` is shown. */
export function recentHistory(element, names) {
  const recent = {};
  const wanted = [...new Set(names)];
  poll(element, 5000, async () => {
    for (let first = 0; first < wanted.length; first += MOST_AT_ONCE) {
      const signal = wanted.slice(first, first + MOST_AT_ONCE);
      const { ok, body } = await get("trends", {
        signal,
        from: iso(now() - SPAN_S),
        to: iso(now()),
        points: POINTS,
      });
      for (const name of signal) recent[name] = ok ? body[name] : null;
    }
  });
  return recent;
}

/** The mean and its spread, against the dashed line of `reference`: a limit or a setpoint. */
export function sparkline(series, reference) {
  let drawn = {};
  const paths = () => {
    if (drawn.series !== series() || drawn.reference !== reference() || !drawn.paths) {
      drawn = {
        series: series(),
        reference: reference(),
        paths: trace(series() ?? { min: [], mean: [], max: [] }, reference()),
      };
    }
    return drawn.paths;
  };
  const lines = ["spread", "reference", "mean"].map((kind) =>
    svg(`path.${kind}`, { d: () => paths()[kind] }),
  );
  return html(
    "div.sparkline",
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true }, lines),
  );
}

function trace({ min, mean, max }, reference) {
  const known = [...min, ...max, reference].filter((value) => value != null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const y = (value) => (high > low ? 95 - (90 * (value - low)) / (high - low) : 50).toFixed(1);
  const point = (values) => (index) =>
    `${((100 * index) / Math.max(mean.length - 1, 1)).toFixed(1)} ${y(values[index])}`;
  const runs = unbroken(mean);
  return {
    mean: runs.map((run) => `M${run.map(point(mean)).join("L")}`).join(""),
    spread: runs
      .map((run) => `M${[...run.map(point(max)), ...run.map(point(min)).reverse()].join("L")}z`)
      .join(""),
    reference: reference == null ? "" : `M0 ${y(reference)}H100`,
  };
}

/** The indices of each stretch of `values` that has no gap. */
export function unbroken(values) {
  const runs = [];
  values.forEach((value, index) => {
    if (value == null) return;
    if (values[index - 1] == null) runs.push([]);
    runs.at(-1).push(index);
  });
  return runs;
}

// Signals against time, as plotly's traces and layout: a strip for each unit, and one for the events.

import { dateTime, figure, seconds } from "../format.js";
import { plural, say } from "../words.js";
import { axis, colour, DATES, limitLine, pen, plain, rem } from "./charts.js";
import { asShown as about } from "./signals.js";
import { unbroken } from "./sparkline.js";

const MARKS = {
  trip: ["triangle-down", "high"],
  alarm: ["diamond", "medium"],
  command: ["square", "muted"],
  state: ["circle", "muted"],
};
export const MARKED_KINDS = Object.keys(MARKS);

const isContact = (name) => about(name).kind === "contact";

/** A contact has a thin strip to itself, and a loop's output stays apart from a measured per cent. */
const stripOf = (name) =>
  isContact(name) || !about(name).unit
    ? name
    : `${about(name).unit} ${about(name).direction} ${about(name).unit === "%" && about(name).scale[1] > 30}`;

function pens(name, index, series, yaxis, time) {
  const { start, step, min, mean, max } = series;
  const x = mean.map((_, bucket) => time.x(seconds(start) + step * bucket));
  const color = pen(index);
  const runs = unbroken(mean);
  // One closed outline for each unbroken stretch, so that the spread never paints over a gap.
  const outline = (upper, lower) =>
    runs.flatMap((run) => [...run.map((at) => upper[at]), ...run.map((at) => lower[at]).reverse(), null]);
  const alone = runs.filter((run) => run.length === 1).flat();
  return [
    {
      x: outline(x, x),
      y: outline(max, min),
      yaxis,
      mode: "lines",
      line: { width: 0 },
      fill: "toself",
      fillcolor: `${color}38`,
      hoverinfo: "skip",
    },
    {
      x: alone.map((at) => x[at]),
      y: alone.map((at) => mean[at]),
      yaxis,
      mode: "markers",
      marker: { color, size: 4 },
      hoverinfo: "skip",
    },
    {
      x,
      y: mean,
      yaxis,
      name,
      mode: "lines",
      connectgaps: false,
      hoverinfo: "none",
      line: {
        color,
        width: 1.7,
        shape: isContact(name) ? "hv" : "linear",
        dash: name.endsWith("_setpoint") ? "dot" : "solid",
      },
    },
  ];
}

function stripTitle(strip, names, top) {
  const { label, unit } = about(strip[0]);
  const text = plain(
    [strip.length === 1 ? label : plural("{count} signal", "{count} signals", strip.length), unit]
      .filter(Boolean)
      .join(", "),
  );
  const font = { color: strip.length === 1 ? pen(names.indexOf(strip[0])) : colour("ink"), weight: 700 };
  return {
    text,
    font,
    xref: "paper",
    yref: "paper",
    x: 0,
    y: top,
    xanchor: "left",
    yanchor: "bottom",
    borderpad: 0,
    showarrow: false,
  };
}

/** `height` is the chart's, in pixels. */
export function trendPlot(names, series, events, [from, to], time, height) {
  const line = (1.45 * rem()) / (height - 3.2 * rem()); // a line of text, as a share of the height
  const strips = [...Map.groupBy(names, stripOf).values()];
  const weight = (strip) => (isContact(strip[0]) ? 0.25 : 1);
  const share = (1 - line * (strips.length + 1)) / strips.reduce((sum, strip) => sum + weight(strip), 0);
  const [traces, shapes, annotations, axes] = [[], [], [], {}];
  let top = 1 - 2 * line;
  strips.forEach((strip, row) => {
    const id = row ? row + 1 : "";
    const bottom = Math.max(top - share * weight(strip), 0);
    const limits = limitsOf(strip, series);
    const scale = isContact(strip[0])
      ? { range: [-0.25, 1.25], tickvals: [0, 1], ticktext: [say("off"), say("on")] }
      : { range: rangeOf(strip, series, limits, line / share), exponentformat: "none" };
    annotations.push(stripTitle(strip, names, top));
    axes[`yaxis${id}`] = axis({ domain: [bottom, top], fixedrange: true, automargin: true, ...scale });
    top = bottom - line;
    traces.push(...strip.flatMap((name) => pens(name, names.indexOf(name), series[name], `y${id}`, time)));
    shapes.push(
      ...limits.map(({ value, label, trips }) =>
        limitLine(value, plain(`${label} ${figure(value)}`), `y${id}`, trips === "below"),
      ),
    );
  });
  const marked = events.filter(({ kind, data }) => kind !== "alarm" || data.change === "raised");
  marked.sort((a, b) => MARKED_KINDS.indexOf(b.kind) - MARKED_KINDS.indexOf(a.kind)); // trips on top
  const lane = strips.length + 1;
  axes[`yaxis${lane}`] = {
    domain: [1 - line, 1],
    range: [-1, 1],
    fixedrange: true,
    tickvals: [0],
    ticktext: [say("events")],
    showgrid: false,
    zeroline: false,
  };
  traces.push({
    x: marked.map((event) => time.x(seconds(event.time))),
    y: marked.map(() => 0),
    yaxis: `y${lane}`,
    name: "events",
    mode: "markers",
    marker: {
      size: 0.85 * rem(),
      symbol: marked.map(({ kind }) => MARKS[kind][0]),
      color: marked.map(({ kind, data }) => colour(data.priority ?? MARKS[kind][1])),
    },
    text: marked.map((event) => plain(`${dateTime(seconds(event.time))} ${event.text.slice(0, 110)}`)),
    hoverinfo: "text",
  });
  for (const event of marked.filter(({ kind }) => kind === "trip").slice(0, 40)) {
    const x = time.x(seconds(event.time));
    shapes.push({
      type: "line",
      x0: x,
      x1: x,
      yref: "paper",
      y0: 0,
      y1: 1 - line,
      line: { color: colour("high"), width: 1, dash: "dot" },
    });
  }
  const xaxis = axis({
    type: "date",
    ...DATES,
    range: [time.x(from), time.x(to)],
    anchor: `y${strips.length > 1 ? strips.length : ""}`,
    showspikes: true,
    spikemode: "across",
    spikesnap: "cursor",
    spikethickness: -1,
    spikedash: "solid",
    spikecolor: colour("ink"),
  });
  return [
    traces,
    {
      ...axes,
      xaxis,
      shapes,
      annotations,
      hovermode: "x",
      hoverdistance: 8,
      dragmode: "zoom",
    },
  ];
}

const extremes = ({ min, max }) => [...min, ...max].filter((value) => value != null);

/** With room for the limits' labels, each of which takes `label` of the strip's height. */
function rangeOf(strip, series, limits, label) {
  const values = [...strip.flatMap((name) => extremes(series[name])), ...limits.map(({ value }) => value)];
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : about(strip[0]).scale;
  const span = high - low || Math.abs(high) / 10 || 1;
  const room = (span * label) / Math.max(1 - 2 * label, 0.3);
  const labelled = limits.map(({ value, trips }) => (trips === "below" ? value - room : value + room));
  return [Math.min(low - 0.07 * span, ...labelled), Math.max(high + 0.07 * span, ...labelled)];
}

/** A limit far from all the values would only flatten them, so the nearest one stands in for the rest. */
function limitsOf(strip, series) {
  const limits = strip.flatMap((name) => {
    const values = extremes(series[name]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const distance = ({ value }) => Math.max(low - value, value - high, 0);
    const nearest = Math.min(...about(name).limits.map(distance));
    return about(name).limits.filter((limit) => distance(limit) <= Math.max(nearest, (high - low) / 2));
  });
  return [...new Map(limits.map((limit) => [limit.value, limit])).values()];
}

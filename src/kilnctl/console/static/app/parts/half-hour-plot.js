// One day's half-hours against their limits, as plotly's traces and layout.

import { decimalsFor, figure, iso, minute, number, seconds, words } from "../format.js";
import { live, now } from "../live.js";
import { axis, colour, limitLine, plain, rem, timeAxis } from "./charts.js";

export const HALF_HOUR_S = 1800;

export function halfHourPlot(day, pollutant) {
  const { half_hours: rows = [], half_hour_limit, daily_limit } = day.pollutants[pollutant] ?? {};
  const time = timeAxis(seconds(day.start));
  const decimals = decimalsFor(half_hour_limit ?? 10) || 1;
  const middle = (start) => time.x(start + HALF_HOUR_S / 2);
  const bars = (name, chosen, marker) => ({
    type: "bar",
    name,
    marker,
    width: HALF_HOUR_S * 820,
    hoverinfo: "text",
    textposition: "none",
    x: chosen.map((row) => middle(seconds(row.start))),
    y: chosen.map((row) => row.value),
    text: chosen.map((row) => plain(`${minute(seconds(row.start))}: ${number(row.value, decimals)} mg/Nm³`)),
  });
  const marks = (name, chosen, symbol, color) => ({
    name,
    mode: "markers",
    marker: { symbol, color, size: 0.7 * rem() },
    cliponaxis: false,
    hoverinfo: "text",
    x: chosen.map((row) => middle(seconds(row.start))),
    y: chosen.map(() => 0),
    text: chosen.map(
      (row) => `${minute(seconds(row.start))}: ${words(row.status)}${row.reason && `, ${plain(row.reason)}`}`,
    ),
  });
  const current = Math.floor(now() / HALF_HOUR_S) * HALF_HOUR_S;
  const ended = rows.filter((row) => seconds(row.start) < current);
  const valid = ended.filter((row) => row.value != null);
  const soFar = live.status.emissions[pollutant].half_hour;
  const running =
    soFar != null && current >= seconds(day.start) && current < seconds(day.end)
      ? [{ start: iso(current), value: soFar }]
      : [];
  const traces = [
    bars(
      "Within the limit",
      valid.filter((row) => !row.exceeded),
      { color: colour("edge") },
    ),
    bars(
      "Over the limit",
      valid.filter((row) => row.exceeded),
      {
        color: colour("high"),
        pattern: { shape: "x", fgcolor: "#fff", fillmode: "overlay", solidity: 0.15 },
      },
    ),
    bars("Running", running, { color: colour("panel"), line: { color: colour("value"), width: 1.5 } }),
    marks(
      "Discarded",
      ended.filter((row) => row.status === "discarded"),
      "x",
      colour("unknown"),
    ),
    marks(
      "Not counted",
      ended.filter((row) => row.value == null && row.status !== "discarded"),
      "circle-open",
      colour("edge"),
    ),
  ].filter((trace) => trace.x.length);
  const limits = [
    [half_hour_limit, "Half-hour limit"],
    [daily_limit, "Limit of the day's mean"],
  ].filter(([limit]) => limit != null);
  const top = Math.max(
    1,
    ...limits.map(([limit]) => limit),
    ...[...valid, ...running].map((row) => row.value),
  );
  return [
    traces,
    {
      barmode: "overlay",
      dragmode: false,
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      xaxis: axis({
        type: "date",
        range: [day.start, day.end].map((edge) => time.x(seconds(edge))),
        tickformat: "%H:%M",
        fixedrange: true,
        title: { text: time.label, standoff: 2 },
      }),
      yaxis: axis({ range: [0, top * 1.12], fixedrange: true, title: { text: "mg/Nm³" } }),
      shapes: limits.map(([limit, label]) => limitLine(limit, `${label} ${figure(limit)}`)),
    },
  ];
}

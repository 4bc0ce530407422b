// One day's half-hours against their limits, as plotly's traces and layout.

import { decimalsFor, figure, iso, minute, number, seconds } from "../format.js";
import { live, now } from "../live.js";
import { say, word } from "../words.js";
import { inOwnUnit } from "./averages.js";
import { axis, colour, limitLine, plain, rem, timeAxis } from "./charts.js";

export const HALF_HOUR_S = 1800;

/** One pollutant's part of a day, in the unit of its limits. */
export function pollutantDay(day, pollutant) {
  const { half_hours = [], half_hour_limit, daily_limit, mean, exceeded } = day.pollutants[pollutant] ?? {};
  const own = (mg) => inOwnUnit(pollutant, mg);
  return {
    unit: live.plant.pollutants[pollutant].unit,
    half_hours: half_hours.map((row) => ({ ...row, value: own(row.value) })),
    half_hour_limit: own(half_hour_limit),
    daily_limit: own(daily_limit),
    mean: own(mean),
    exceeded,
  };
}

export function halfHourPlot(day, pollutant) {
  const { half_hours: rows, half_hour_limit, daily_limit, unit } = pollutantDay(day, pollutant);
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
    customdata: chosen.map((row) => row.start),
    y: chosen.map((row) => row.value),
    text: chosen.map((row) => plain(`${minute(seconds(row.start))}: ${number(row.value, decimals)} ${unit}`)),
  });
  const marks = (name, chosen, symbol, color) => ({
    name,
    mode: "markers",
    marker: { symbol, color, size: 0.7 * rem() },
    cliponaxis: false,
    hoverinfo: "text",
    x: chosen.map((row) => middle(seconds(row.start))),
    customdata: chosen.map((row) => row.start),
    y: chosen.map(() => 0),
    text: chosen.map(
      (row) =>
        `${minute(seconds(row.start))}: ${word("status", row.status)}${row.reason && `, ${plain(row.reason)}`}`,
    ),
  });
  const current = Math.floor(now() / HALF_HOUR_S) * HALF_HOUR_S;
  const ended = rows.filter((row) => seconds(row.start) < current);
  const valid = ended.filter((row) => row.value != null);
  const soFar = inOwnUnit(pollutant, live.status.emissions[pollutant].half_hour);
  const running =
    soFar != null && current >= seconds(day.start) && current < seconds(day.end)
      ? [{ start: iso(current), value: soFar }]
      : [];
  const traces = [
    bars(
      say("Within the limit"),
      valid.filter((row) => !row.exceeded),
      { color: colour("edge") },
    ),
    bars(
      say("Over the limit"),
      valid.filter((row) => row.exceeded),
      {
        color: colour("high"),
        pattern: { shape: "x", fgcolor: "#fff", fillmode: "overlay", solidity: 0.15 },
      },
    ),
    bars(say("So far"), running, { color: colour("panel"), line: { color: colour("value"), width: 1.5 } }),
    marks(
      say("Discarded"),
      ended.filter((row) => row.status === "discarded"),
      "x",
      colour("unknown"),
    ),
    marks(
      say("Not counted"),
      ended.filter((row) => row.value == null && row.status !== "discarded"),
      "circle-open",
      colour("edge"),
    ),
  ].filter((trace) => trace.x.length);
  const limits = [
    [half_hour_limit, say("Half-hour"), "bottom"],
    [daily_limit, say("Day"), "top"],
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
      yaxis: axis({ range: [0, top * 1.12], fixedrange: true, title: { text: unit } }),
      shapes: limits.map(([limit]) => limitLine(limit, "")),
      margin: { l: 4 * rem(), r: 6 * rem(), t: 0.4 * rem(), b: 2.8 * rem() },
      annotations: limits.map(([limit, label, yanchor]) => ({
        text: `${plain(label)}<br>≤ ${figure(limit)}`,
        xref: "paper",
        x: 1,
        xanchor: "left",
        xshift: 1.2 * rem(), // a low limit stays clear of the last hour
        y: limit,
        yanchor,
        yshift: (yanchor === "top" ? 0.2 : -0.2) * rem(),
        align: "left",
        showarrow: false,
      })),
    },
  ];
}

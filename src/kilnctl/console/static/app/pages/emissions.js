// The legal record: running averages, a day's half-hours, the year's allowances, comments and reports.

import { get, request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { clock, dateTime, decimalsFor, figure, iso, number, seconds, words } from "../format.js";
import { live, now } from "../live.js";
import { runningAverage } from "../parts/averages.js";
import { axis, chart, colour, limitLine, plain, rem, timeAxis } from "../parts/charts.js";
import { commandButton, confirmCommand } from "../parts/commands.js";
import { downloadButton, field, formDialog, toast } from "../parts/dialogs.js";
import { gauge } from "../parts/gauge.js";
import { icon } from "../parts/icons.js";
import { panel } from "../parts/panel.js";
import { POLLUTANTS } from "../parts/signals.js";

const HALF_HOUR_S = 1800;
const FORMATS = { pdf: "PDF", xlsx: "Excel", csv: "CSV", html: "HTML", json: "JSON" };
const dateInput = (attributes) => html("input", { type: "date", min: "1971-01-01", max: "2199-12-31", ...attributes });
const minute = (time) => clock(time).slice(0, 5);

function halfHourPlot(day, pollutant) {
  const { half_hours: rows = [], half_hour_limit, daily_limit } = day.pollutants[pollutant] ?? {};
  const time = timeAxis(seconds(day.start));
  const decimals = decimalsFor(half_hour_limit ?? 10) || 1;
  const middle = (start) => time.x(start + HALF_HOUR_S / 2);
  const bars = (name, chosen, marker) => ({
    type: "bar", name, marker, width: HALF_HOUR_S * 820, hoverinfo: "text", textposition: "none",
    x: chosen.map((row) => middle(seconds(row.start))),
    y: chosen.map((row) => row.value),
    text: chosen.map((row) => plain(`${minute(seconds(row.start))}: ${number(row.value, decimals)} mg/Nm³`)),
  });
  const marks = (name, chosen, symbol, color) => ({
    name, mode: "markers", marker: { symbol, color, size: 0.7 * rem() }, cliponaxis: false, hoverinfo: "text",
    x: chosen.map((row) => middle(seconds(row.start))),
    y: chosen.map(() => 0),
    text: chosen.map((row) => `${minute(seconds(row.start))}: ${words(row.status)}${row.reason && `, ${plain(row.reason)}`}`),
  });
  const current = Math.floor(now() / HALF_HOUR_S) * HALF_HOUR_S;
  const ended = rows.filter((row) => seconds(row.start) < current);
  const valid = ended.filter((row) => row.value != null);
  const soFar = live.status.emissions[pollutant].half_hour;
  const running = soFar != null && current >= seconds(day.start) && current < seconds(day.end) ? [{ start: iso(current), value: soFar }] : [];
  const traces = [
    bars("Within the limit", valid.filter((row) => !row.exceeded), { color: colour("edge") }),
    bars("Over the limit", valid.filter((row) => row.exceeded), { color: colour("high"), pattern: { shape: "x", fgcolor: "#fff", fillmode: "overlay", solidity: 0.15 } }),
    bars("Running", running, { color: colour("panel"), line: { color: colour("value"), width: 1.5 } }),
    marks("Discarded", ended.filter((row) => row.status === "discarded"), "x", colour("unknown")),
    marks("Not counted", ended.filter((row) => row.value == null && row.status !== "discarded"), "circle-open", colour("edge")),
  ].filter((trace) => trace.x.length);
  const limits = [[half_hour_limit, "Half-hour limit"], [daily_limit, "Limit of the day's mean"]].filter(([limit]) => limit != null);
  const top = Math.max(1, ...limits.map(([limit]) => limit), ...[...valid, ...running].map((row) => row.value));
  return [
    traces,
    {
      barmode: "overlay", dragmode: false, showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      xaxis: axis({ type: "date", range: [day.start, day.end].map((edge) => time.x(seconds(edge))), tickformat: "%H:%M", fixedrange: true, title: { text: time.label, standoff: 2 } }),
      yaxis: axis({ range: [0, top * 1.12], fixedrange: true, title: { text: "mg/Nm³" } }),
      shapes: limits.map(([limit, label]) => limitLine(limit, `${label} ${figure(limit)}`)),
    },
  ];
}

function addComment(day, added) {
  const edges = Array.from({ length: (seconds(day.end) - seconds(day.start)) / HALF_HOUR_S + 1 }, (_, n) => seconds(day.start) + n * HALF_HOUR_S);
  const choose = (name, times, chosen) => html("select", { name }, times.map((time) => html("option", { value: iso(time), selected: time === chosen }, minute(time))));
  const content = [
    html("p", `A comment on ${day.day} is printed in reports under your name. It changes no figure, and cannot be taken back.`),
    html("div.filters", field("From", choose("start", edges.slice(0, -1), edges[0])), field("To", choose("end", edges.slice(1), edges.at(-1)))),
    field("What happened, and what was done", html("input", { name: "text", required: true, maxlength: 500, autofocus: true, autocomplete: "off" })),
  ];
  formDialog("Add a comment", content, "Record", async (body, close) => {
    const answer = await request("POST", "comments", { body });
    if (!answer.ok) return answer.body.detail;
    close();
    toast(true, "Recorded.", "The comment is in the audit trail.");
    added();
  });
}

function allowances() {
  let [year, problem] = [[], "Working out the year…"];
  const row = (allowance) => {
    const { label, allowed, unit } = allowance();
    const trouble = () => (allowance().used > allowed ? "high" : allowance().used > 0.8 * allowed && "medium");
    const used = () => `${figure(Math.round(allowance().used * 10) / 10)} of ${figure(allowed)} ${unit}`;
    return html("div.allowance", { "data-trouble": trouble }, html("span.muted", label), html("b", used), gauge({ scale: [0, allowed || 1], fill: true, value: () => allowance().used }));
  };
  const counted = () => {
    const { stretch_hours, stretch_limit } = live.status.counters;
    return [
      { label: "Abnormal operation, this stretch", used: stretch_hours, allowed: stretch_limit, unit: "h" },
    ];
  };
  const release = () =>
    confirmCommand("Release the year's hours?", html("p", "Charging may go on although the year's hours of abnormal operation are used up. Give the authority's consent as the reason."), "Release", { action: "release" }, { needsReason: true });
  const spent = () => live.status.counters.year_hours >= live.status.counters.year_limit;
  const element = panel(
    "allowances",
    "The year's allowances",
    commandButton("Release", release, { role: "engineer", hidden: () => !spent() }),
    each(html("div.facts"), () => [...counted(), ...year], ({ label, allowed }) => label + allowed, row),
    html("p.muted", { hidden: () => !problem }, () => problem),
  );
  poll(element, 300_000, async () => {
    const { ok, body } = await request("GET", "allowances", { timeoutMs: 300_000 });
    [year, problem] = ok ? [body, ""] : [[], body.detail];
  });
  return element;
}

function reports() {
  const today = dateTime(now()).slice(0, 10);
  const [from, to] = [dateInput({ value: `${today.slice(0, 8)}01` }), dateInput({ value: today })];
  const buttons = Object.entries(FORMATS).map(([format, label]) => downloadButton(label, "report", () => ({ format, from: from.value, to: to.value })));
  return panel("reports", "Compliance report", null, html("div.filters", field("First day", from), field("Last day", to)), html("div.controls", buttons));
}

export function emissionsPage() {
  let [pollutant, chosenDay, day, problem, asked] = ["co", "", null, "", 0]; // with no day chosen, it follows today
  const plot = chart("The day's half-hours against their limits. The report gives them as a table.");
  const picker = dateInput({ "aria-label": "Day", onchange: () => picker.validity.valid && show(picker.value) });

  async function load() {
    const mine = ++asked;
    const { ok, body } = await get("emissions", { day: chosenDay });
    if (mine !== asked) return;
    problem = ok ? "" : body.detail;
    if (ok && document.activeElement !== picker) picker.value = body.day;
    if (ok) day = body;
    await draw();
  }
  async function draw() {
    refresh();
    if (day) await plot.draw(...halfHourPlot(day, pollutant));
  }
  const show = (date) => ((chosenDay = date), load());
  const step = (days) => () => day && show(iso(seconds(day.day) + days * 86_400).slice(0, 10));
  const summary = () => {
    if (problem || !day) return problem;
    const { mean, exceeded, half_hours = [], daily_limit } = day.pollutants[pollutant] ?? {};
    const over = half_hours.filter((row) => row.exceeded).length;
    const verdict = mean == null ? "No valid half-hour" : `Day's mean ${number(mean, decimalsFor(daily_limit ?? 10) || 1)} mg/Nm³${exceeded ? ", OVER ITS LIMIT" : ""}`;
    return `${verdict} · ${half_hours.filter((row) => row.value != null).length} valid · ${over} over the limit`;
  };

  const tiles = Object.keys(live.status.emissions).map((name) =>
    html(
      "button.panel",
      { "aria-pressed": () => pollutant === name, onclick: () => ((pollutant = name), draw()) },
      html("strong", POLLUTANTS[name], html("small.muted", " mg/Nm³")),
      runningAverage(name, "half_hour"),
      runningAverage(name, "day"),
    ),
  );
  const comment = (entry) => {
    const { start, end, text, who } = entry();
    return html("li", html("small.muted", `${minute(seconds(start))} to ${minute(seconds(end))} · ${who}`), text);
  };
  const page = html(
    "div.page.emissions",
    html("div.pollutants", { role: "group", "aria-label": "Running averages, by pollutant" }, tiles),
    panel(
      "half-hours",
      () => `Half-hours at ${live.plant.reference_o2} % O₂`,
      html(
        "div.toolbar",
        html("p.summary", html("b", () => POLLUTANTS[pollutant]), " · ", summary),
        html("button", { "aria-label": "Day before", onclick: step(-1) }, icon("earlier")),
        picker,
        html("button", { "aria-label": "Day after", onclick: step(1) }, icon("later")),
        html("button", { "aria-pressed": () => !chosenDay, onclick: () => show("") }, "Today"),
      ),
      plot,
    ),
    allowances(),
    panel(
      "comments",
      "Comments on this day",
      commandButton([icon("plus"), "Comment"], () => addComment(day, load), { enabled: () => Boolean(day) }),
      html("p.muted", { hidden: () => day?.comments.length > 0 }, "None. Explain an exceedance or an outage here, for the inspector."),
      each(html("ul.scroll", { tabindex: 0, "aria-label": "Comments", hidden: () => !day?.comments.length }), () => day?.comments ?? [], JSON.stringify, comment),
    ),
    reports(),
  );
  poll(page, 10_000, load);
  return page;
}

// The legal record: running averages, a day's half-hours, the year's allowances, comments and reports.

import { get, request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { decimalsFor, figure, iso, minute, number, seconds, siteTime } from "../format.js";
import { live, now } from "../live.js";
import { runningAverage } from "../parts/averages.js";
import { chart } from "../parts/charts.js";
import { commandButton, confirmCommand } from "../parts/commands.js";
import { downloadButton, field, formDialog, toast } from "../parts/dialogs.js";
import { gauge } from "../parts/gauge.js";
import { HALF_HOUR_S, halfHourPlot } from "../parts/half-hour-plot.js";
import { icon } from "../parts/icons.js";
import { panel } from "../parts/panel.js";
import { POLLUTANTS } from "../parts/signals.js";

const FORMATS = { pdf: "PDF", xlsx: "Excel", csv: "CSV", html: "HTML", json: "JSON" };
const dateInput = (attributes) =>
  html("input", { type: "date", min: "1971-01-01", max: "2199-12-31", ...attributes });

function addComment(day, added) {
  const edges = Array.from(
    { length: (seconds(day.end) - seconds(day.start)) / HALF_HOUR_S + 1 },
    (_, n) => seconds(day.start) + n * HALF_HOUR_S,
  );
  const choose = (name, times, chosen) =>
    html(
      "select",
      { name },
      times.map((time) => html("option", { value: iso(time), selected: time === chosen }, minute(time))),
    );
  const content = [
    html(
      "p",
      `A comment on ${day.day} is printed in reports under your name. It changes no figure, and cannot be taken back.`,
    ),
    html(
      "div.filters",
      field("From", choose("start", edges.slice(0, -1), edges[0])),
      field("To", choose("end", edges.slice(1), edges.at(-1))),
    ),
    field(
      "What happened, and what was done",
      html("input", { name: "text", required: true, maxlength: 500, autofocus: true, autocomplete: "off" }),
    ),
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
    const trouble = () =>
      allowance().used > allowed ? "high" : allowance().used > 0.8 * allowed && "medium";
    const used = () => `${figure(Math.round(allowance().used * 10) / 10)} of ${figure(allowed)} ${unit}`;
    return html(
      "div.allowance",
      { "data-trouble": trouble },
      html("span.muted", label),
      html("b", used),
      gauge({ scale: [0, allowed || 1], fill: true, value: () => allowance().used }),
    );
  };
  const share = ({ used, allowed }) => used && used / (allowed || 1e-9);
  const counted = () => {
    const { stretch_hours, stretch_limit } = live.status.counters;
    return [
      { label: "Abnormal operation, this stretch", used: stretch_hours, allowed: stretch_limit, unit: "h" },
    ];
  };
  const release = () =>
    confirmCommand(
      "Release the year's hours?",
      html(
        "p",
        "Charging may go on although the year's hours of abnormal operation are used up. Give the authority's consent as the reason.",
      ),
      "Release",
      { action: "release" },
      { needsReason: true },
    );
  const spent = () => live.status.counters.year_hours >= live.status.counters.year_limit;
  const element = panel(
    "allowances",
    "The year's allowances",
    commandButton("Release", release, { role: "engineer", hidden: () => !spent() }),
    each(
      html("div.scroll", { tabindex: 0, role: "group", "aria-label": "Allowances" }),
      () => [...counted(), ...year.toSorted((a, b) => share(b) - share(a))],
      ({ label, allowed }) => label + allowed,
      row,
    ),
    html("p.muted", { hidden: () => !problem }, () => problem),
  );
  poll(element, 300_000, async () => {
    const { ok, body } = await request("GET", "allowances", { timeoutMs: 300_000 });
    [year, problem] = ok ? [body, ""] : [[], body.detail];
  });
  return element;
}

function reports() {
  const today = siteTime(now()).slice(0, 10);
  const [from, to] = [dateInput({ value: `${today.slice(0, 8)}01` }), dateInput({ value: today })];
  const buttons = Object.entries(FORMATS).map(([format, label]) =>
    downloadButton(label, "report", () => ({ format, from: from.value, to: to.value })),
  );
  return panel(
    "reports",
    "Compliance report",
    null,
    html("div.filters", field("First day", from), field("Last day", to)),
    html("div.controls", buttons),
  );
}

export function emissionsPage() {
  let [pollutant, chosenDay, day, problem, asked] = ["co", "", null, "", 0]; // with no day chosen, it follows today
  const plot = chart("The day's half-hours against their limits. The report gives them as a table.");
  const picker = dateInput({
    "aria-label": "Day",
    onchange: () => picker.validity.valid && show(picker.value),
  });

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
    const { mean, exceeded, half_hours: all = [], daily_limit } = day.pollutants[pollutant] ?? {};
    const half_hours = all.filter((row) => seconds(row.start) + HALF_HOUR_S <= now());
    const over = half_hours.filter((row) => row.exceeded).length;
    if (mean == null) return "No valid half-hour";
    const verdict = `Day's mean ${number(mean, decimalsFor(daily_limit ?? 10) || 1)} mg/Nm³${exceeded ? ", OVER ITS LIMIT" : ""}`;
    return `${verdict} · ${half_hours.filter((row) => row.value != null).length} valid half-hours · ${over} over the limit`;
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
    return html(
      "li",
      html("small.muted", `${minute(seconds(start))} to ${minute(seconds(end))} · ${who}`),
      text,
    );
  };
  const page = html(
    "div.page.emissions",
    html("div.pollutants", { role: "group", "aria-label": "Running averages, by pollutant" }, tiles),
    panel(
      "half-hours",
      () => `${POLLUTANTS[pollutant]} half-hours, at ${live.plant.reference_o2} % O₂`,
      html(
        "div.toolbar",
        html("button", { "aria-label": "Day before", onclick: step(-1) }, icon("earlier")),
        picker,
        html("button", { "aria-label": "Day after", onclick: step(1) }, icon("later")),
        html("button", { "aria-pressed": () => !chosenDay, onclick: () => show("") }, "Today"),
      ),
      plot,
      html("p.note.summary", summary),
    ),
    allowances(),
    panel(
      "comments",
      "Comments on this day",
      commandButton([icon("plus"), "Comment"], () => addComment(day, load), { enabled: () => Boolean(day) }),
      html(
        "p.muted",
        { hidden: () => day?.comments.length > 0 },
        "None. Explain an exceedance or an outage here, for the inspector.",
      ),
      each(
        html("ul.scroll", { tabindex: 0, "aria-label": "Comments", hidden: () => !day?.comments.length }),
        () => day?.comments ?? [],
        JSON.stringify,
        comment,
      ),
    ),
    reports(),
  );
  poll(page, 10_000, load);
  return page;
}

// The legal record: running averages, a day's half-hours, the year's allowances, comments and reports.

import { get, request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import {
  dateTime,
  day as dayText,
  decimalsFor,
  figure,
  iso,
  minute,
  number,
  seconds,
  siteTime,
  spelledOut,
} from "../format.js";
import { live, now } from "../live.js";
import { runningAverage } from "../parts/averages.js";
import { chart } from "../parts/charts.js";
import { commandButton, confirmCommand } from "../parts/commands.js";
import { dialog, downloadButton, field } from "../parts/dialogs.js";
import { entryDialog } from "../parts/form.js";
import { gauge } from "../parts/gauge.js";
import { HALF_HOUR_S, halfHourPlot, pollutantDay } from "../parts/half-hour-plot.js";
import { icon } from "../parts/icons.js";
import { noticeButton } from "../parts/notice.js";
import { notMeasured, panel } from "../parts/panel.js";
import { pollutantLabel, trendLink } from "../parts/signals.js";
import { plural, say } from "../words.js";

const FORMATS = { pdf: "PDF", xlsx: "Excel", csv: "CSV", html: "HTML", json: "JSON" };
const dateInput = (attributes) =>
  html("input", { type: "date", min: "1971-01-01", max: "2199-12-31", ...attributes });

const shifted = (date, days) => iso(seconds(date) + days * 86_400).slice(0, 10);

function timeOn(day, time) {
  if (time === seconds(day.end)) return "24:00";
  return time >= seconds(day.start) && time < seconds(day.end) ? minute(time) : dateTime(time).slice(0, -3);
}

const spanOn = (day, start, end) => say("{from} to {to}", { from: timeOn(day, start), to: timeOn(day, end) });

/** The latest exceedance that has no comment; else the latest half-hour of the day that has begun. */
function likeliestHalfHour(day) {
  const unexplained = Object.values(day.pollutants)
    .flatMap(({ half_hours }) => half_hours.filter((row) => row.exceeded).map((row) => seconds(row.start)))
    .filter((time) => !day.comments.some(({ start, end }) => seconds(start) <= time && time < seconds(end)));
  if (unexplained.length) return Math.max(...unexplained);
  const begun = Math.max(Math.min(now(), seconds(day.end) - 1) - seconds(day.start), 0);
  return seconds(day.start) + begun - (begun % HALF_HOUR_S);
}

function halfHourDialog(day, pollutant, start, added) {
  const { half_hours, half_hour_limit, unit } = pollutantDay(day, pollutant);
  const { value, exceeded, reason } = half_hours.find((row) => seconds(row.start) === start) ?? {};
  const shown = number(value, decimalsFor(half_hour_limit ?? 10) || 1);
  const finding = exceeded
    ? say("The mean was {value} {unit}, OVER ITS LIMIT.", { value: shown, unit })
    : say("The mean was {value} {unit}.", { value: shown, unit });
  const trend = trendLink([`stack_${pollutant}`, "afterburner_temp", "afterburner_o2", "permit"], {
    from: start - 600,
    to: start + HALF_HOUR_S + 600,
  });
  const box = dialog(
    `${pollutantLabel(pollutant)}, ${spanOn(day, start, start + HALF_HOUR_S)}`,
    html("p", value == null ? reason || say("It has no mean yet.") : finding),
    html(
      "div.actions",
      html("a.button", { href: trend }, icon("trends"), say("Trend")),
      exceeded && noticeButton(iso(start)),
      commandButton([icon("plus"), say("Comment")], () => (box.close(), addComment(day, added, start))),
    ),
  );
}

function addComment(day, added, start = likeliestHalfHour(day)) {
  const edges = Array.from(
    { length: (seconds(day.end) - seconds(day.start)) / HALF_HOUR_S + 1 },
    (_, n) => seconds(day.start) + n * HALF_HOUR_S,
  );
  const choose = (name, times, chosen) =>
    html(
      "select",
      { name },
      times.map((time) => html("option", { value: iso(time), selected: time === chosen }, timeOn(day, time))),
    );
  const content = [
    html(
      "p",
      say(
        "A comment on {day} is printed in reports under your name. It changes no figure, and cannot be taken back.",
        { day: dayText(day.day) },
      ),
    ),
    html(
      "div.filters",
      field(say("From"), choose("start", edges.slice(0, -1), start)),
      field(say("To"), choose("end", edges.slice(1), start + HALF_HOUR_S)),
    ),
    field(
      say("What happened, and what was done"),
      html("input", { name: "text", required: true, maxlength: 500, autofocus: true, autocomplete: "off" }),
    ),
  ];
  entryDialog(say("Add a comment"), { path: "comments", fields: content, done: added });
}

function allowances() {
  let [year, problem] = [[], say("Working out the year…")];
  const row = (allowance) => {
    const { label, allowed, unit } = allowance();
    const trouble = () =>
      allowance().used > allowed ? "high" : allowance().used > 0.8 * allowed && "medium";
    const used = () => {
      const used = figure(Math.round(allowance().used * 10) / 10);
      if (allowed) return say("{used} of {allowed} {unit}", { used, allowed: figure(allowed), unit });
      return allowance().used ? say("{used}, and none allowed so far", { used }) : say("None used");
    };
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
      {
        label: say("Abnormal operation, this stretch"),
        used: stretch_hours,
        allowed: stretch_limit,
        unit: "h",
      },
    ];
  };
  const release = () =>
    confirmCommand(
      say("Release the year's hours?"),
      html(
        "p",
        say(
          "Charging may go on although the year's hours of abnormal operation are used up. Give the authority's consent as the reason.",
        ),
      ),
      say("Release"),
      { action: "release" },
      { needsReason: true },
    );
  const spent = () => live.status.counters.year_hours >= live.status.counters.year_limit;
  const element = panel(
    "allowances",
    say("The year's allowances"),
    commandButton(say("Release"), release, { role: "engineer", hidden: () => !spent() }),
    each(
      html("div.scroll", { tabindex: 0, role: "group", "aria-label": say("Allowances") }),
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
  const today = () => siteTime(now()).slice(0, 10);
  const firstOf = (date) => `${date.slice(0, 8)}01`;
  const lastMonth = () => shifted(firstOf(today()), -1);
  const [from, to] = [firstOf(today()), today()].map((value) => dateInput({ value, oninput: refresh }));
  const periods = [
    [say("Yesterday"), () => [shifted(today(), -1), shifted(today(), -1)]],
    [say("This month"), () => [firstOf(today()), today()]],
    [say("Last month"), () => [firstOf(lastMonth()), lastMonth()]],
  ].map(([label, days]) =>
    html(
      "button",
      {
        onclick: () => (([from.value, to.value] = days()), refresh()),
        "aria-pressed": () => String(days()) === String([from.value, to.value]),
      },
      label,
    ),
  );
  const buttons = Object.entries(FORMATS).map(([format, label]) =>
    downloadButton(label, "report", () => ({ format, from: from.value, to: to.value })),
  );
  return panel(
    "reports",
    say("Compliance report"),
    html("div.segments", { role: "group", "aria-label": say("Period") }, periods),
    html("div.filters", field(say("First day"), from), field(say("Last day"), to)),
    html("div.controls", buttons),
  );
}

export function emissionsPage() {
  const measured = Object.keys(live.status.emissions);
  const absent = live.status.not_measured.emissions;
  if (!measured.length) return html("div.page", absent && notMeasured("emissions", absent), reports());
  let [pollutant, chosenDay, day, problem, asked] = [measured[0], "", null, "", 0]; // with no day chosen, it follows today
  const plot = chart(say("The day's half-hours against their limits. The report gives them as a table."), {
    click: ({ points }) => look(points[0].customdata),
  });
  const look = (start) => halfHourDialog(day, pollutant, seconds(start), load);
  const ended = () =>
    day
      ? pollutantDay(day, pollutant).half_hours.filter((row) => seconds(row.start) + HALF_HOUR_S <= now())
      : [];
  const picker = dateInput({
    "aria-label": say("Day"),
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
  const step = (days) => () => day && show(shifted(day.day, days));
  const summary = () => {
    if (problem || !day) return problem;
    const { mean, exceeded, daily_limit, unit } = pollutantDay(day, pollutant);
    if (mean == null) return say("No valid half-hour");
    const shown = number(mean, decimalsFor(daily_limit ?? 10) || 1);
    const valid = ended().filter((row) => row.value != null).length;
    return [
      exceeded
        ? say("Day's mean {mean} {unit}, OVER ITS LIMIT", { mean: shown, unit })
        : say("Day's mean {mean} {unit}", { mean: shown, unit }),
      plural("{count} valid half-hour", "{count} valid half-hours", valid),
      say("{count} over the limit", { count: ended().filter((row) => row.exceeded).length }),
    ].join(" · ");
  };
  const exceedances = each(
    html("div.toolbar.exceedances", { role: "group", "aria-label": say("Over the limit") }),
    () => ended().filter((row) => row.exceeded),
    (row) => row.start,
    (row) => html("button", { onclick: () => look(row().start) }, minute(seconds(row().start))),
  );

  const tiles = measured.map((name) =>
    html(
      "button.panel",
      { "aria-pressed": () => pollutant === name, onclick: () => ((pollutant = name), draw()) },
      html("strong", pollutantLabel(name), " ", html("small.muted", live.plant.pollutants[name].unit)),
      runningAverage(name, "half_hour"),
      runningAverage(name, "day"),
    ),
  );
  const comment = (entry) => {
    const { start, end, text, who } = entry();
    return html("li", html("small.muted", `${spanOn(day, seconds(start), seconds(end))} · ${who}`), text);
  };
  const page = html(
    "div.page.emissions",
    html("div.pollutants", { role: "group", "aria-label": say("Running averages, by pollutant") }, tiles),
    panel(
      "half-hours",
      html("span", { "data-date": () => day && spelledOut(day.day) }, () =>
        say("{pollutant} half-hours, at {o2} % O₂", {
          pollutant: pollutantLabel(pollutant),
          o2: live.plant.reference_o2,
        }),
      ),
      html(
        "div.toolbar",
        html("button", { "aria-label": say("Day before"), onclick: step(-1) }, icon("earlier")),
        picker,
        html("button", { "aria-label": say("Day after"), onclick: step(1) }, icon("later")),
        html("button", { "aria-pressed": () => !chosenDay, onclick: () => show("") }, say("Today")),
      ),
      plot,
      html("div.paging", html("p.note.summary", summary), exceedances),
    ),
    allowances(),
    panel(
      "comments",
      say("Comments on this day"),
      commandButton([icon("plus"), say("Comment")], () => addComment(day, load), {
        enabled: () => Boolean(day),
      }),
      html(
        "p.muted",
        { hidden: () => day?.comments.length > 0 },
        say("None. Explain an exceedance or an outage here, for the inspector."),
      ),
      each(
        html("ul.scroll", {
          tabindex: 0,
          "aria-label": say("Comments"),
          hidden: () => !day?.comments.length,
        }),
        () => day?.comments ?? [],
        (entry) => JSON.stringify([day.day, entry]),
        comment,
      ),
    ),
    reports(),
  );
  poll(page, 10_000, load);
  return page;
}

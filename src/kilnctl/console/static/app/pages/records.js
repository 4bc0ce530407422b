// What is due, the analysers' maintenance and checks, and what was entered for the reports.

import { get, request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { date, seconds } from "../format.js";
import { live, may, now } from "../live.js";
import { commandButton } from "../parts/commands.js";
import { downloadButton } from "../parts/dialogs.js";
import { siteMinute } from "../parts/form.js";
import { dayAndMinute } from "../parts/logbook.js";
import { beginMaintenance, endMaintenance, inMaintenance, maintenanceEnds } from "../parts/maintenance.js";
import { recordAsSent } from "../parts/notice.js";
import { paged } from "../parts/paged.js";
import { panel } from "../parts/panel.js";
import { enterCalibration, enterCheck, enterResult, withdraw } from "../parts/record-forms.js";
import { askNotice, askShiftReport } from "../parts/report-forms.js";
import { plural, say } from "../words.js";

const STATES = { overdue: say("OVERDUE"), sent: say("Sent"), sent_late: say("Sent late") };
const DUE_SHOWN = 50;
const BY_DAY = ["laboratory", "notice", "return"];
const ENGINEERS_KINDS = ["qal2", "ast"];

const lines = (rows, render) => each(html("ul.lines"), rows, JSON.stringify, (row) => render(row()));

function dutyLine(duty, changed) {
  const { kind, subject, text, state, day, deadline, sent } = duty;
  const times = [say("due before {time}", { time: dayAndMinute(deadline) }), sent && dayAndMinute(sent)];
  const last = `${subject.slice(0, 4)}-${subject.endsWith("H1") ? "06-30" : "12-31"}`; // of a return
  const ended = kind === "return" && last < siteMinute(now()).slice(0, 10);
  const returned = () => ({ from: day, to: last });
  return html(
    "li",
    { "data-attention": state === "overdue" },
    html(
      "div",
      html("p", html("b", text)),
      html("small.muted", times[0]),
      STATES[state] && html("small", " · ", html("b", STATES[state]), " ", times[1]),
    ),
    (kind === "notice" || ended) &&
      html(
        "div.line-actions",
        ended
          ? downloadButton(say("Report"), "report", returned)
          : downloadButton(say("Notice"), "notice", () => ({ from: day })),
        !sent && commandButton(say("Record as sent"), () => recordAsSent(duty, changed)),
      ),
  );
}

function duePanel(changed) {
  let [duties, problem, all, everyLine] = [null, "", false, false];
  const dated = () => duties?.filter(({ deadline, sent }) => deadline && (all || !sent)) ?? [];
  const undated = () => duties?.filter(({ deadline }) => !deadline) ?? [];
  const unlisted = () => (everyLine ? 0 : Math.max(dated().length - DUE_SHOWN, 0));
  async function load() {
    const { ok, body } = await request("GET", "due", { query: { all: true }, timeoutMs: 300_000 });
    [duties, problem] = ok ? [body, ""] : [null, body.detail];
    refresh();
  }
  const element = panel(
    "due",
    say("What is due"),
    html("button", { "aria-pressed": () => all, onclick: () => ((all = !all), refresh()) }, say("Also what was sent")),
    html("p.error", { role: "alert", hidden: () => !problem }, () => problem),
    html("p.muted", { hidden: () => Boolean(duties || problem) }, say("Working out what is due…")),
    html("p.muted", { hidden: () => !duties || dated().length > 0 }, say("Nothing is known to be due.")),
    lines(
      () => dated().slice(0, dated().length - unlisted()),
      (duty) => dutyLine(duty, changed),
    ),
    html("button", { hidden: () => !unlisted(), onclick: () => ((everyLine = true), refresh()) }, () =>
      plural("Show {count} more", "Show {count} more", unlisted()),
    ),
    html(
      "details",
      { hidden: () => !undated().length },
      html("summary.doubt", () =>
        plural(
          "{count} test has no date, since the last one is not entered.",
          "{count} tests have no date, since the last ones are not entered.",
          undated().length,
        ),
      ),
      lines(undated, ({ text }) => html("li", text)),
    ),
  );
  poll(element, 60_000, load);
  return [element, load];
}

function analysersPanel(changed) {
  let analysers = [];
  const button = (label, open, role = "operator") =>
    commandButton(label, () => open(analysers, changed), { role, enabled: () => analysers.length > 0 });
  const work = ([name, { label, who, reason }]) =>
    html(
      "li",
      { "data-attention": true },
      html(
        "div",
        html("p", html("b", say("{analyser} is in maintenance until {time}", { analyser: label, time: maintenanceEnds(name) }))),
        html("small.muted", who),
        html("p.own-words", reason),
      ),
      commandButton(say("End maintenance"), () => endMaintenance(name)),
    );
  const element = panel(
    "analysers",
    say("Analysers and laboratory"),
    null,
    html("p.muted", { hidden: () => Object.keys(inMaintenance()).length > 0 }, say("No analyser is in maintenance.")),
    each(
      html("ul.lines"),
      () => Object.entries(inMaintenance()),
      ([name, { who, reason }]) => JSON.stringify([name, who, reason, maintenanceEnds(name)]),
      (entry) => work(entry()),
    ),
    html(
      "div.jobs",
      button(say("Analyser maintenance"), () => beginMaintenance(analysers.map(({ name, label }) => [name, label]))),
      button(say("Zero or span check"), enterCheck),
      button(say("QAL2 or AST"), enterCalibration, "engineer"),
      commandButton(say("Laboratory result"), () => enterResult(changed)),
    ),
  );
  poll(element, 10_000, async () => {
    if (analysers.length) return;
    const { ok, body } = await get("analysers");
    if (ok) analysers = body;
  });
  return element;
}

function enteredPanel(list, changed) {
  const row = (record) => {
    const { number, kind, start, what, outcome, failed, text, who, withdrawn } = record;
    const own = who === live.me.name && may("operator") && !ENGINEERS_KINDS.includes(kind);
    const final = kind === "settings" || kind === "import withdrawn";
    const about = [BY_DAY.includes(kind) ? date(seconds(start)) : dayAndMinute(start), who, say("Entry {number}", { number })];
    return html(
      "li",
      { "data-attention": failed && !withdrawn },
      html(
        "div",
        html("p", html(withdrawn ? "s" : "b", what), " ", !withdrawn && outcome),
        html("small.muted", about.filter(Boolean).join(" · ")),
        html("p.own-words", text),
        withdrawn && html("p", say("Withdrawn by {who_and_why}", { who_and_why: withdrawn })),
      ),
      (own || may("engineer")) &&
        !(withdrawn || final) &&
        html("button", { onclick: () => withdraw(record, changed) }, say("Withdraw")),
    );
  };
  const element = panel(
    "entered",
    say("Entered for the reports"),
    null,
    lines(() => list.rows ?? [], row),
    list.footer(say("Nothing is entered yet.")),
  );
  poll(element, 30_000, list.load);
  return element;
}

export function recordsPage() {
  const entered = paged("records", 15);
  const changed = () => (entered.newest(), renewDue());
  const [due, renewDue] = duePanel(changed);
  const reports = panel(
    "shift-reports",
    say("Reports"),
    null,
    html(
      "div.jobs",
      html("button", { onclick: askShiftReport }, say("Shift report")),
      html("button", { onclick: askNotice }, say("Notice of exceedance")),
    ),
  );
  return html(
    "div.page.records",
    html("div.stack", due, reports),
    html("div.stack", analysersPanel(changed), enteredPanel(entered, changed)),
  );
}

// The handover, which writes itself and which the next operator signs; the logbook; and earlier handovers.

import { request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { date, minute, seconds } from "../format.js";
import { may } from "../live.js";
import { commandButton } from "../parts/commands.js";
import { entryDialog, textField } from "../parts/form.js";
import { dayAndMinute, logbook } from "../parts/logbook.js";
import { commentOn, noticeButton } from "../parts/notice.js";
import { paged } from "../parts/paged.js";
import { panel } from "../parts/panel.js";
import { askShiftReport } from "../parts/report-forms.js";
import { plural, say } from "../words.js";

const RENEW_MS = 30_000;

/** A line's times. Those on the summary's last day need no date. */
function when({ start, end }, summary) {
  const text = (time) =>
    date(seconds(time)) === date(seconds(summary.end)) ? minute(seconds(time)) : dayAndMinute(time);
  if (start && end) return say("{start} to {end}", { start: text(start), end: text(end) });
  return start ? text(start) : end && say("due before {time}", { time: text(end) });
}

function line(each, summary, actions) {
  const { label, text, attention, who, words } = each;
  return html(
    "li",
    { "data-attention": attention },
    html(
      "div",
      html("p", attention && html("span.unseen", say("Needs attention:"), " "), html("b", label), " ", text),
      html("small.muted", [when(each, summary), who].filter(Boolean).join(" · ")),
      words && html("p.own-words", words),
      actions && html("div.line-actions", actions(each)),
    ),
  );
}

function section({ key, title, lines, more, doubt, nothing }, summary, actions) {
  return html(
    "section",
    { "aria-label": title, "data-section": key },
    html("h3", title),
    nothing && html("p.muted", nothing),
    doubt && html("p.doubt", doubt),
    html(
      "ul.lines",
      lines.map((each) => line(each, summary, actions[key])),
    ),
    more > 0 && html("p.doubt", plural("{count} more is not listed.", "{count} more are not listed.", more)),
  );
}

/** `summary()` is null while there is none to show. */
function summaryView(summary, actions = {}) {
  const covers = () => {
    if (!summary()) return "";
    const who = summary().from_whom;
    const [start, end] = [summary().start, summary().end].map(dayAndMinute);
    return who
      ? say("From {start}, when {who} took over, to {end}.", { start, end, who })
      : say("From {start} to {end}. No handover was signed before.", { start, end });
  };
  return [
    html("p", covers, " ", () => summary()?.simulated && say("The values are simulated.")),
    each(
      html("div.summary-sections"),
      () => summary()?.sections ?? [],
      (each) => date(seconds(summary().end)) + JSON.stringify(each),
      (each) => section(each(), summary(), actions),
    ),
  ];
}

const problemText = (problem) => html("p.error", { role: "alert", hidden: () => !problem() }, problem);

function openHandover(signed) {
  let [shown, problem, asked, signing] = [null, "", 0, null];
  async function load() {
    const mine = ++asked;
    if (signing?.isConnected) return;
    const { ok, body } = await request("GET", "handover", { timeoutMs: 300_000 });
    if (mine !== asked) return;
    [shown, problem] = ok ? [body, ""] : [null, body.detail];
    refresh();
  }
  function sign() {
    asked += 1; // what is on show stays so, until it is signed or the form is closed
    const { ticket, summary } = shown;
    const time = minute(seconds(summary.end));
    signing = entryDialog(say("Take over the shift"), {
      path: "handovers",
      fields: [
        html("p", say("I have read the summary as it stood at {time}, and take over the plant.", { time })),
        textField("remark", say("Remark (optional)"), { required: false, autofocus: true }),
      ],
      verb: say("Sign"),
      body: (values) => ({ ...values, ticket }),
      done: signed,
    });
    signing.addEventListener("close", () => ((signing = null), load()));
  }
  const exceedances = (each) => [
    may("operator") && html("button", { onclick: () => commentOn(each, load) }, say("Comment")),
    noticeButton(each.start),
  ];
  const element = panel(
    "handover",
    say("Handover"),
    html(
      "div.actions",
      html("button", { onclick: askShiftReport }, say("Shift report")),
      commandButton(say("Take over the shift"), sign, { enabled: () => Boolean(shown?.ticket), class: "primary" }),
    ),
    html("p.muted", { hidden: () => Boolean(shown || problem) }, say("Working out the shift…")),
    problemText(() => problem),
    summaryView(() => shown?.summary, { exceedances }),
  );
  poll(element, () => (problem ? 5000 : RENEW_MS), load);
  return [element, load];
}

function signedHandover(number) {
  let [kept, problem] = [null, ""];
  const signature = () => kept && say("Signed by {who}, {time}.", { who: kept.who, time: dayAndMinute(kept.signed) });
  request("GET", `handovers/${encodeURIComponent(number)}`).then(({ ok, body }) => {
    [kept, problem] = ok ? [body, ""] : [null, body.detail];
    refresh();
  });
  const element = panel(
    "handover",
    say("Handover {number}, as it was signed", { number }),
    html("a.button", { href: "#/shift" }, say("The present shift")),
    problemText(() => problem),
    html(
      "div.signature",
      { hidden: () => !kept },
      html("b", signature),
      html("p.own-words", () => kept?.remark),
    ),
    summaryView(() => kept?.summary),
  );
  return [element, () => {}];
}

function earlierHandovers(list) {
  const row = ({ number, signed, who, remark }) =>
    html(
      "li",
      html("div", html("p", html("b", who), " ", dayAndMinute(signed)), remark && html("p.own-words", remark)),
      html("a.button", { href: `#/shift?handover=${number}` }, say("Read")),
    );
  const element = panel(
    "handovers",
    say("Signed handovers"),
    null,
    each(
      html("ul.lines"),
      () => list.rows ?? [],
      ({ number }) => number,
      (each) => row(each()),
    ),
    list.footer(say("None is signed yet.")),
  );
  poll(element, RENEW_MS, list.load);
  return element;
}

export function shiftPage(query) {
  const handovers = paged("handovers", 5);
  const number = Number.parseInt(query.get("handover"), 10);
  const [summary, renew] = number > 0 ? signedHandover(number) : openHandover(handovers.newest);
  return html("div.page.shift", summary, html("div.stack", logbook(renew), earlierHandovers(handovers)));
}

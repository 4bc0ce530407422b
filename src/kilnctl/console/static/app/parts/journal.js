// A searchable, exportable list of recorded events: the alarm journal and the audit trail.

import { get } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { dateTime, fromSiteClock, iso, seconds } from "../format.js";
import { live } from "../live.js";
import { say, word } from "../words.js";
import { downloadButton, field } from "./dialogs.js";
import { icon, priorityMark } from "./icons.js";
import { cells, panel, table } from "./panel.js";
import { eventLink } from "./signals.js";

const PAGE = 50;
const HEADINGS = [say("Time"), say("Event"), say("What happened"), say("By"), say("Trend")];

function row(event) {
  const { time, kind, subject, text, who, data } = event();
  const source =
    live.status.interlocks[subject] ?? live.status.alarms.find((alarm) => alarm.name === subject);
  const signals = source?.signals ?? [subject.split(".").at(-1)];
  const trend = html(
    "a.button.quiet",
    {
      href: eventLink(signals, time),
      "aria-label": say("Trend around {time}", { time: dateTime(seconds(time)) }),
    },
    icon("trends"),
  );
  const mark = data.priority && priorityMark(() => data.priority);
  if (mark && data.change !== "raised") mark.setAttribute("data-cleared", "");
  const what = [mark, data.change ? word("change", data.change) : word("event", kind)];
  const detail = [
    text,
    data.reason &&
      !text.includes(data.reason) &&
      html("span.muted", " ", say("Reason: {reason}", { reason: data.reason })),
  ];
  return html("tr", cells(HEADINGS, dateTime(seconds(time)), what, detail, who, trend));
}

/** `views` maps the name of each view to the kinds of event that it shows; none means all. */
export function journal(title, views) {
  let [events, problem, asked] = [[], "", 0];
  const befores = []; // the first id of each newer page
  const view = html(
    "select",
    Object.keys(views).map((name) => html("option", name)),
  );
  const search = html("input", { type: "search", maxlength: 100 });
  const [from, to] = [0, 1].map(() => html("input", { type: "date", min: "1971-01-01", max: "2199-12-31" }));
  const day = (input, clock) =>
    input.value && input.validity.valid ? fromSiteClock(`${input.value}T${clock}`) : null;
  const filters = () => {
    const [start, end] = [day(from, "00:00:00"), day(to, "23:59:59")];
    return {
      kind: views[view.value],
      text: search.value,
      from: start && iso(start),
      to: end && iso(end + 1),
    };
  };
  const load = async () => {
    const mine = ++asked;
    const { ok, body } = await get("events", { ...filters(), before: befores.at(-1), limit: PAGE });
    if (mine === asked) [events, problem] = ok ? [body, ""] : [[], body.detail];
    refresh();
  };
  const oninput = () => ((befores.length = 0), load());
  const element = panel(
    "journal",
    title,
    null,
    html(
      "div.filters",
      { oninput },
      field(say("Search"), search),
      field(say("Show"), view),
      field(say("From"), from),
      field(say("To"), to),
      downloadButton("CSV", "events.csv", () => ({ ...filters(), times: "site" })),
    ),
    table(
      title,
      HEADINGS,
      each(
        html("tbody"),
        () => events,
        (event) => event.id,
        row,
      ),
    ),
    html(
      "div.paging",
      html(
        "p.muted",
        () =>
          problem ||
          (events.length
            ? say("Page {number}, newest first", { number: befores.length + 1 })
            : say("Nothing recorded matches.")),
      ),
      html(
        "button",
        { disabled: () => !befores.length, onclick: () => (befores.pop(), load()) },
        say("Newer"),
      ),
      html(
        "button",
        { disabled: () => events.length < PAGE, onclick: () => (befores.push(events.at(-1).id), load()) },
        say("Older"),
      ),
    ),
  );
  // A search may read years of events, so it is repeated less often.
  poll(element, () => (search.value ? 10_000 : 2000), load);
  return element;
}

// The operators' logbook. An entry is never changed: a further one corrects it.

import { each, html, poll } from "../dom.js";
import { date, minute, seconds } from "../format.js";
import { may } from "../live.js";
import { say } from "../words.js";
import { field, toast } from "./dialogs.js";
import { entryDialog, entryForm, linesField, timeField } from "./form.js";
import { paged } from "./paged.js";
import { panel } from "./panel.js";

export const dayAndMinute = (iso) => `${date(seconds(iso))} ${minute(seconds(iso))}`;

let draft = ""; // it outlasts a look at another page

const whenField = (label) => timeField("time", label, { time: null, required: false });

function correct({ number, text }, done) {
  const words = linesField("text", say("What it should say"), { autofocus: true, rows: 5 });
  words.querySelector("textarea").value = text;
  entryDialog(say("Correct entry {number}", { number }), {
    path: "logbook",
    fields: [
      html("p", say("The entry stays in the logbook, marked as corrected.")),
      words,
      whenField(say("When it happened, if that was wrong")),
    ],
    body: (values) => ({ ...values, corrects: number }),
    done,
  });
}

function row(entry, changed) {
  const { number, happened, entered, who, text, corrects, corrected_by } = entry;
  const remarks = [
    dayAndMinute(happened),
    who,
    say("Entry {number}", { number }),
    dayAndMinute(entered) !== dayAndMinute(happened) && say("written {time}", { time: dayAndMinute(entered) }),
  ];
  return html(
    "li",
    html(
      "div",
      html("small.muted", remarks.filter(Boolean).join(" · ")),
      html("p.own-words", corrected_by ? html("s", text) : text),
      corrects && html("small", say("It corrects entry {number}.", { number: corrects }), " "),
      corrected_by && html("small", say("Corrected by entry {number}.", { number: corrected_by })),
    ),
    may("operator") && !corrected_by && html("button", { onclick: () => correct(entry, changed) }, say("Correct")),
  );
}

/** `written` is called after each entry. */
export function logbook(written) {
  const search = html("input", { type: "search", maxlength: 100, oninput: () => list.newest() });
  const list = paged("logbook", 10, () => ({ text: search.value }));
  const changed = () => (list.newest(), written());
  const words = linesField("text", say("New entry"), { oninput: ({ target }) => (draft = target.value) });
  words.querySelector("textarea").value = draft;
  const form = entryForm({
    path: "logbook",
    fields: [words, whenField(say("When, if not just now"))],
    verb: say("Write in the logbook"),
    done: ({ detail }) => ((draft = ""), toast(true, "", detail), changed()),
  });
  const element = panel(
    "logbook",
    say("Logbook"),
    null,
    may("operator") && form,
    field(say("Search the logbook"), search),
    each(
      html("ul.lines"),
      () => list.rows ?? [],
      JSON.stringify,
      (entry) => row(entry(), changed),
    ),
    list.footer(say("No entry was found.")),
  );
  poll(element, 10_000, list.load);
  return element;
}

// What an exceedance calls for: its comment, its notice, and the record that the notice was sent.

import { html } from "../dom.js";
import { say } from "../words.js";
import { downloadButton } from "./dialogs.js";
import { entryDialog, textField, timeField } from "./form.js";

/** `start` is the exceedance's, in ISO 8601. */
export const noticeButton = (start) => downloadButton(say("Notice"), "notice", () => ({ at: start }));

export function commentOn({ label, start, end }, done) {
  entryDialog(say("Comment on an exceedance"), {
    path: "comments",
    fields: [
      html("p", html("b", label)),
      html("p", say("Reports print it beside the exceedance. It changes no figure.")),
      textField("text", say("What happened, and what was done"), { autofocus: true }),
    ],
    body: (values) => ({ ...values, start, end }),
    done,
  });
}

/** `duty` is a notice or a return that is due. */
export function recordAsSent({ kind, subject, text, day }, done) {
  const covers = say("It covers all of that day that was known when it was sent.");
  entryDialog(say("Record as sent"), {
    path: "dispatches",
    fields: [
      html("p", html("b", text)),
      kind === "notice" && html("p", covers),
      textField("text", say("How it was sent, and to whom"), { autofocus: true }),
      timeField("sent", say("When, if not just now"), { time: null, required: false }),
    ],
    body: (values) => ({ ...values, kind, period: kind === "notice" ? day : subject }),
    done,
  });
}

// Asking for a shift report or a notice. Each is made in the user's language.

import { get } from "../api.js";
import { html } from "../dom.js";
import { iso, seconds } from "../format.js";
import { now } from "../live.js";
import { say } from "../words.js";
import { dialog, downloadButton, toast } from "./dialogs.js";
import { choiceField, dateField, fieldRow, siteMinute } from "./form.js";

const FORMATS = { pdf: "PDF", xlsx: "Excel", html: "HTML" };

function downloadDialog(title, path, ...fields) {
  const form = html("form.entry-form", { onsubmit: (event) => event.preventDefault() }, fields);
  const query = (format) => () => ({ ...Object.fromEntries(new FormData(form)), format });
  const buttons = Object.entries(FORMATS).map(([format, label]) => downloadButton(label, path, query(format)));
  form.append(html("div.actions", buttons));
  dialog(title, form).classList.add("entry-dialog");
}

/** It offers the shift of an hour ago, so that the one that has just ended is ready at a handover. */
export async function askShiftReport() {
  const { ok, body } = await get("shifts");
  if (!ok) return toast(false, "", body.detail);
  const starts = body.map((hour) => iso(hour * 3600).slice(11, 16));
  const [today, time] = siteMinute(now() - 3600).split("T");
  const begun = starts.filter((start) => start <= time).length;
  const day = begun ? today : iso(seconds(today) - 86_400).slice(0, 10);
  const shifts = starts.map((start, index) => [
    String(index + 1),
    say("{start} to {end}", { start, end: starts[index + 1] ?? starts[0] }),
  ]);
  downloadDialog(
    say("Shift report"),
    "shift-report",
    fieldRow(
      dateField("day", say("The day on which it begins"), { value: day }),
      choiceField("shift", say("Shift"), shifts, { value: String(begun || starts.length) }),
    ),
  );
}

export function askNotice() {
  const value = siteMinute(now()).slice(0, 10);
  downloadDialog(
    say("Notice of exceedance"),
    "notice",
    html("p", say("kilnctl sends nothing to the authority. Send the notice, and then record it as sent.")),
    fieldRow(dateField("from", say("First day"), { value }), dateField("to", say("Last day"), { value })),
  );
}

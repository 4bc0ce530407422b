// Forms by which people enter something in the record. The server judges every value: see api/entries.py.

import { request } from "../api.js";
import { each, html, refresh } from "../dom.js";
import { iso, seconds, siteTime, zoneOffset } from "../format.js";
import { live, now } from "../live.js";
import { say } from "../words.js";
import { dialog, field, toast } from "./dialogs.js";

const DAY_S = 86_400;
const DOUBLE_CLICK_MS = 500;

/** What the site's clocks show at `time`, as a datetime-local field holds it. */
export const siteMinute = (time) => siteTime(time).slice(0, 16).replace(" ", "T");

/** The times at which the site's clocks show `text`: two in autumn's repeated hour, none in spring's. */
function timesShowing(text) {
  const asUtc = seconds(`${text}Z`);
  if (Number.isNaN(asUtc)) return [];
  const candidates = new Set([-DAY_S, DAY_S].map((away) => asUtc - zoneOffset(asUtc + away)));
  return [...candidates].filter((time) => time + zoneOffset(time) === asUtc);
}

const input = (name, attributes) => html("input", { name, required: true, autocomplete: "off", ...attributes });

/** Each field is required, unless its attributes say `required: false`. An empty one is not sent. */
export const textField = (name, label, attributes) => field(label, input(name, { maxlength: 500, ...attributes }));

/** Sent as typed, so that a decimal comma is read in one place. */
export const numberField = (name, label, attributes) =>
  field(label, input(name, { inputmode: "decimal", maxlength: 40, ...attributes }));

export const dateField = (name, label, attributes) =>
  field(label, input(name, { type: "date", min: "1971-01-01", max: "2199-12-31", ...attributes }));

export const linesField = (name, label, attributes) =>
  field(label, html("textarea", { name, required: true, rows: 3, maxlength: 2000, ...attributes }));

/** `choices` are [value, text] pairs. */
export function choiceField(name, label, choices, { value, ...attributes } = {}) {
  const options = choices.map(([own, text]) => html("option", { value: own, selected: own === value }, text));
  return field(label, html("select", { name, ...attributes }, options));
}

export const tickField = (name, label) =>
  html("label.tick-field", html("input", { name, type: "checkbox" }), html("span", label));

/** A time on the site's clocks: `time`, in seconds, or now. In the repeated hour it asks which is meant. */
export function timeField(name, label, { time = now(), ...attributes } = {}) {
  const entry = input(name, {
    type: "datetime-local",
    min: "1971-01-01T00:00",
    max: "2199-12-31T23:59",
    value: time !== null && siteMinute(time),
    oninput: refresh,
    ...attributes,
  });
  const twice = () => {
    const times = timesShowing(entry.value);
    return times.length > 1 ? times : [];
  };
  const option = (own) => {
    const text = own() === twice()[0] ? say("Before the clocks went back") : say("After the clocks went back");
    return html("option", { value: iso(own()), selected: time >= own() && time < own() + 60 }, text);
  };
  // It has the entry's name and comes after it, so its value is the one that is sent.
  const which = html("select", { name, required: true, disabled: () => !twice().length });
  each(which, twice, String, option).append(html("option", { value: "", hidden: true, selected: !which.value }));
  const asking = field(say("The clocks showed this time twice"), which);
  return html("div.time-field", field(label, entry), html("div", { hidden: () => !twice().length }, asking));
}

/** Fields that stand side by side where there is room. */
export const fieldRow = (...fields) => html("div.field-row", fields);

function valuesOf(form) {
  const controls = [...form.elements].filter((it) => it.name && !it.matches(":disabled") && it.value !== "");
  return Object.fromEntries(controls.map((it) => [it.name, it.type === "checkbox" ? it.checked : it.value]));
}

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/**
 * Posts its fields to `path`, with a `key` by which the server knows a repeat: nothing is entered twice,
 * even if an answer is lost and the person tries again. `body(values)` may change what is sent.
 * `done(answer)` follows success; a refusal stays in the form, with all that was typed.
 */
export function entryForm({ path, fields, verb = say("Record"), body = (values) => values, done, cancel }) {
  let [key, busy] = [newKey(), false];
  const complaint = html("p.error", { role: "alert" });
  const confirm = html("button.primary", { disabled: () => busy }, verb);
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    complaint.textContent = "";
    refresh();
    // The form stays for a moment, so that the second half of a double click lands on nothing behind it.
    const [answer] = await Promise.all([
      request("POST", path, { body: { ...body(valuesOf(form)), key }, timeoutMs: 120_000 }),
      new Promise((resolve) => setTimeout(resolve, DOUBLE_CLICK_MS)),
    ]);
    busy = false;
    if (answer.ok) {
      key = newKey();
      form.reset();
      done?.(answer.body);
    } else {
      complaint.textContent = answer.status
        ? answer.body.detail
        : say("No answer came. Try again: it will not be entered twice.");
    }
    refresh();
  }
  const leave = cancel && html("button", { type: "button", onclick: cancel }, say("Cancel"));
  const form = html("form.entry-form", { onsubmit }, fields, complaint, html("div.actions", leave, confirm));
  return form;
}

/** An `entryForm` in a dialog, which closes on success and shows the answer's `detail`. */
export function entryDialog(title, { fields, done, ...rest }) {
  const signed = html("p.muted", say("This is recorded under the name {name}.", { name: live.me.name }));
  const form = entryForm({
    ...rest,
    fields: [fields, signed],
    cancel: () => box.close(),
    done: (answer) => {
      box.close();
      toast(true, "", answer.detail ?? say("Recorded."));
      done?.(answer);
    },
  });
  const box = dialog(title, form);
  box.classList.add("entry-dialog");
  (form.querySelector("[autofocus]") ?? form.elements[0]).focus();
  return box;
}

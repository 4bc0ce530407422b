// The dialogs that add to the waste register.

import { html } from "../dom.js";
import { figure, seconds } from "../format.js";
import { say } from "../words.js";
import { choiceField, entryDialog, fieldRow, numberField, textField, timeField } from "./form.js";

const OPTIONAL = { required: false, maxlength: 200 };
const TEXTS = ["description", "code", "supplier", "origin", "recipient", "carrier", "document"];

const reason = (required) =>
  textField("reason", required ? say("Reason") : say("Reason (optional)"), { required });

/** `known` are earlier entries, whose names the fields offer. */
function loadFields(isAsh, known, line = {}) {
  const text = (name, label, attributes) => {
    const offered = name === "document" ? [] : [...new Set(known.map((it) => it[name]).filter(Boolean))];
    const list = `waste-${name}`;
    const field = textField(name, label, { maxlength: 200, value: line[name], list, ...attributes });
    field.append(
      html(
        "datalist",
        { id: list },
        offered.map((value) => html("option", { value })),
      ),
    );
    return field;
  };
  const categories = [1, 2, 3].map((category) => [category, say("Category {category}", { category })]);
  const mass = numberField("mass_kg", say("Mass, kg"), { value: line.mass_kg && typed(line.mass_kg) });
  const time = timeField("at", isAsh ? say("Sent") : say("Arrived"), line.at && { time: seconds(line.at) });
  const category = choiceField("category", say("Category"), [["", ""], ...categories], {
    value: line.category,
    required: true,
  });
  return [
    fieldRow(
      isAsh ? text("recipient", say("Recipient")) : text("supplier", say("Supplier")),
      text("document", isAsh ? say("Document") : say("Commercial document")),
    ),
    fieldRow(mass, !isAsh && category),
    fieldRow(time, text("code", say("Waste code (optional)"), OPTIONAL)),
    text("description", say("Description (optional)"), OPTIONAL),
    fieldRow(
      !isAsh && text("origin", say("Origin (optional)"), OPTIONAL),
      text("carrier", say("Carrier (optional)"), OPTIONAL),
    ),
  ];
}

const typed = (kg) => (Number.isInteger(kg * 10) ? figure(kg) : String(kg));

export const addConsignment = (known, done) =>
  entryDialog(say("New consignment"), { path: "waste/consignments", fields: loadFields(false, known), done });

export const addAsh = (known, done) =>
  entryDialog(say("Ash sent away"), { path: "waste/ash", fields: loadFields(true, known), done });

/** Only what was changed is sent, so that it undoes nobody else's correction. */
export function correct(line, known, done) {
  const { number } = line;
  const withdrawal = html(
    "button",
    { type: "button", onclick: () => (box.close(), withdraw(line, done)) },
    say("Withdraw the entry"),
  );
  const body = (values) => {
    const texts = TEXTS.filter((name) => name in line).map((name) => [name, values[name] ?? ""]);
    const changed = texts.filter(([name, value]) => value !== line[name]);
    if (values.mass_kg !== typed(line.mass_kg)) changed.push(["mass_kg", values.mass_kg]);
    if (values.category && Number(values.category) !== line.category)
      changed.push(["category", values.category]);
    if (shownTime() !== timeAtFirst) changed.push(["at", values.at]);
    return { ...Object.fromEntries(changed), number, reason: values.reason };
  };
  const box = entryDialog(say("Correct entry {number}", { number }), {
    path: "waste/corrections",
    fields: [loadFields("recipient" in line, known, line), reason(true), html("div", withdrawal)],
    body,
    done,
  });
  const shownTime = () => new FormData(box.querySelector("form")).getAll("at").join();
  const timeAtFirst = shownTime();
}

function confirmMark(title, explanation, path, fixed, done, ...fields) {
  const body = (values) => ({ ...values, ...fixed });
  entryDialog(title, { path, fields: [html("p", explanation), fields], verb: say("Confirm"), body, done });
}

const withdraw = ({ number }, done) =>
  confirmMark(
    say("Withdraw entry {number}?", { number }),
    say("It no longer counts, and stays in the register as withdrawn. This cannot be taken back."),
    "waste/withdrawals",
    { number },
    done,
    reason(true),
  );

const since = (label) => timeField("at", label, { time: null, required: false });

export const choose = ({ number }, done) =>
  confirmMark(
    say("Charge from consignment {number}?", { number }),
    say(
      "Charges are put down to it until it is used up, and then to the oldest. This moves nothing in the plant.",
    ),
    "waste/choices",
    { number },
    done,
    since(say("Since, if not now")),
    reason(false),
  );

export const chooseOldest = (done) =>
  confirmMark(
    say("Charge from the oldest?"),
    say("Charges are put down to the oldest consignment again. This moves nothing in the plant."),
    "waste/choices",
    { number: null },
    done,
    since(say("Since, if not now")),
    reason(false),
  );

export const finish = ({ number }, done) =>
  confirmMark(
    say("Is consignment {number} used up?", { number }),
    say("It leaves the stock. Reports show how much of it was not weighed as charges."),
    "waste/finishes",
    { number },
    done,
    since(say("Since, if not now")),
    reason(false),
  );

export const reopen = ({ number }, done) =>
  confirmMark(
    say("Put consignment {number} back in stock?", { number }),
    say("It counts as if it had never been declared used up."),
    "waste/finishes",
    { number, undo: true },
    done,
    reason(false),
  );

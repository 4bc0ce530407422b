// The forms for an analyser's checks and calibrations, a laboratory's results, and withdrawing an entry.

import { html, refresh } from "../dom.js";
import { figure } from "../format.js";
import { now } from "../live.js";
import { say } from "../words.js";
import {
  choiceField,
  dateField,
  entryDialog,
  fieldRow,
  numberField,
  siteMinute,
  textField,
  tickField,
  timeField,
} from "./form.js";

const OPTIONAL = { required: false };
// Each under the name that reports print, which is the same in every language.
const SUBSTANCES = [
  ["PCDD/F", say("Dioxins and furans"), "ng TEQ/Nm³"],
  ["Cd+Tl", say("Cadmium and thallium"), "mg/Nm³"],
  ["Hg", say("Mercury"), "mg/Nm³"],
  ["Sb+As+Pb+Cr+Co+Cu+Mn+Ni+V", say("The nine other metals"), "mg/Nm³"],
  ["TOC", say("TOC in ash"), "%"],
  ["LOI", say("Loss on ignition of ash"), "%"],
  ["", say("Another substance"), ""],
];

const control = (field) => field.querySelector("input, select");
const today = () => siteMinute(now()).slice(0, 10);
/** Fields that are shown, and sent, only while `wanted()`. */
const only = (wanted, ...fields) => html("fieldset", { hidden: () => !wanted(), disabled: () => !wanted() }, fields);

function analyserChoice(analysers) {
  const choices = analysers.map(({ name, label }) => [name, label]);
  const field = choiceField("analyser", say("Analyser"), choices, { onchange: refresh });
  return [field, () => analysers.find(({ name }) => name === control(field).value)];
}

export function enterCheck(analysers, done) {
  const [analyserField, analyser] = analyserChoice(analysers);
  const points = [
    ["zero", say("Zero gas")],
    ["span", say("Span gas")],
  ];
  const point = choiceField("point", say("Checked with"), points, { onchange: refresh });
  const unless = (known) => ({
    required: () => known() == null,
    placeholder: () => known() != null && figure(known()),
  });
  entryDialog(say("Zero or span check"), {
    path: "checks",
    fields: [
      fieldRow(analyserField, point),
      fieldRow(
        numberField("reading", () => say("Reading, {unit}", { unit: analyser().unit })),
        numberField(
          "reference",
          () => say("Test gas, {unit}", { unit: analyser().unit }),
          unless(() => analyser()[control(point).value]),
        ),
      ),
      fieldRow(
        numberField(
          "deviation",
          () => say("Standard deviation, {unit}", { unit: analyser().unit }),
          unless(() => analyser().deviation),
        ),
        timeField("time", say("Time")),
      ),
      textField("text", say("Bottle, or remark")),
      tickField("adjusted", say("It was adjusted before this check: its chart begins again")),
    ],
    done,
  });
}

export function enterCalibration(analysers, done) {
  const [analyserField, analyser] = analyserChoice(analysers);
  const kinds = [
    ["qal2", say("QAL2")],
    ["ast", say("AST, passed")],
    ["failed", say("AST, failed")],
  ];
  const kindField = choiceField("kind", say("Test"), kinds, { onchange: refresh });
  const kind = () => control(kindField).value;
  const ofLine = { required: () => kind() === "qal2" };
  entryDialog(say("QAL2 or AST"), {
    path: "calibrations",
    fields: [
      fieldRow(analyserField, kindField),
      fieldRow(
        dateField("start", say("Holds from"), { value: today() }),
        textField("laboratory", say("Laboratory"), { maxlength: 100 }),
      ),
      only(
        () => kind() !== "failed",
        fieldRow(
          numberField("slope", say("Slope"), ofLine),
          numberField("intercept", () => say("Intercept, {unit}", { unit: analyser().unit }), { ...ofLine, inputmode: "text" }),
        ),
        only(
          () => analyser().name !== "o2",
          fieldRow(
            numberField("valid_to", say("Top of the valid range, mg/Nm³"), OPTIONAL),
            numberField("uncertainty", say("Uncertainty, mg/Nm³"), OPTIONAL),
          ),
        ),
        html("p.muted", say("The means are judged again from that day. A figure left empty stays as it was.")),
      ),
      textField("text", say("The laboratory's report")),
    ],
    body: (values) => (values.kind === "failed" ? { ...values, kind: "ast", failed: true } : values),
    done,
  });
}

export function enterResult(done) {
  const unit = textField("unit", say("Unit"), { maxlength: 40, value: SUBSTANCES[0][2] });
  const onchange = ({ target }) => {
    control(unit).value = SUBSTANCES[target.selectedIndex][2];
    refresh();
  };
  const substance = choiceField("substance", say("Substance"), SUBSTANCES, { onchange });
  entryDialog(say("Laboratory result"), {
    path: "laboratory",
    fields: [
      substance,
      only(() => !control(substance).value, textField("substance", say("Its name"), { maxlength: 100 })),
      fieldRow(numberField("value", say("Result; with < if below detection"), { inputmode: "text" }), unit),
      fieldRow(
        dateField("start", say("Sampled on"), { max: today() }),
        numberField("limit", say("The permit's limit, if stricter"), OPTIONAL),
      ),
      textField("text", say("The laboratory's report")),
    ],
    done,
  });
}

export function withdraw({ number, what }, done) {
  entryDialog(say("Withdraw entry {number}?", { number }), {
    path: "withdrawals",
    fields: [
      html("p", html("b", what)),
      html("p", say("It loses its effect. Reports go on showing it, as withdrawn.")),
      textField("text", say("Reason"), { autofocus: true }),
    ],
    verb: say("Withdraw"),
    body: (values) => ({ ...values, number }),
    done,
  });
}

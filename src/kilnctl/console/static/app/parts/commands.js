// Asking for a command, confirming it, and showing the controller's answer.

import { request } from "../api.js";
import { html } from "../dom.js";
import { figure, typedNumber } from "../format.js";
import { live, may } from "../live.js";
import { plainWord, say, word } from "../words.js";
import { field, formDialog, toast } from "./dialogs.js";
import { icon } from "./icons.js";

const NO_ANSWER = say(
  "No answer came. The command may or may not have been applied: look at the plant before repeating it.",
);

export async function send(order) {
  const { ok, status, body } = await request("POST", "commands", {
    body: { ...order, clock: live.clock },
    timeoutMs: 15_000,
  });
  return {
    ok,
    text: ok
      ? body.detail
      : status
        ? say("Refused: {reason}", { reason: body.detail.replace(/^value: /, "") })
        : NO_ANSWER,
  };
}

/** For a command that does not move the plant. */
export async function sendAtOnce(order) {
  const { ok, text } = await send(order);
  toast(ok, ok ? say("Accepted:") : "", text);
}

/** `content` explains, and may hold a control named "value". */
export function confirmCommand(title, content, verb, order, { needsReason = false } = {}) {
  const reason = html("input", {
    name: "reason",
    maxlength: 500,
    required: needsReason,
    autocomplete: "off",
  });
  const fields = [content, field(needsReason ? say("Reason") : say("Reason (optional)"), reason)];
  formDialog(
    title,
    [fields, html("p.muted", say("This is recorded under the name {name}.", { name: live.me.name }))],
    verb,
    async (given, close) => {
      const { ok, text } = await send({ ...order, ...given });
      if (!ok) return text;
      close();
      toast(true, say("Accepted:"), text);
    },
  );
}

export const commandButton = (
  label,
  onclick,
  { role = "operator", enabled = () => true, ...attributes } = {},
) =>
  html(
    "button",
    {
      onclick,
      disabled: () => !(may(role) && enabled()),
      title: () => !may(role) && say("Needs the role {role}", { role: plainWord("role", role) }),
      ...attributes,
    },
    label,
  );

/** An engineer's word that a signal which the others contradict is right. */
export function trustButton(name) {
  const { label } = live.plant.signals[name];
  const warning = say(
    "Interlocks and loops will act on it again. Do this only if it was checked against another instrument, and say how.",
  );
  const ask = () =>
    confirmCommand(
      say("Trust “{label}” again?", { label }),
      html("p", warning),
      say("Trust again"),
      { action: "reset", target: name },
      { needsReason: true },
    );
  return commandButton(say("Trust again"), ask, {
    role: "engineer",
    hidden: () => !live.status.suspects.includes(name),
  });
}

const settingOf = (name) => live.status.settings[name];
const choiceWord = (name, choice) => (name.endsWith(".mode") ? word("mode", choice) : word("choice", choice));
const rounded = (value) => value && Number(value.toPrecision(4));

function shown(name) {
  const { value, unit, choices } = settingOf(name);
  const short = name.endsWith(".output") && unit === "%" ? value && Number(value.toFixed(1)) : rounded(value);
  return choices.length ? choiceWord(name, value) : `${figure(short)} ${unit}`.trim();
}

/** A power of ten: about a hundredth of the setting's range, or finer for a small value in a wide one. */
function stepOf({ low, high, value, unit }) {
  const span = unit === "%" && high - low > 30 ? 100 : Math.min(high - low, 10 * Math.abs(value) || Infinity);
  return Number.isFinite(span) && span > 0 ? Number(`1e${Math.floor(Math.log10(span / 70))}`) : 1;
}

function stepped(setting, from, direction) {
  const step = stepOf(setting);
  const next = Number(((Math.round(from / step) + direction) * step).toPrecision(10));
  return Math.min(Math.max(next, setting.low ?? -Infinity), setting.high ?? Infinity);
}

const stepButtons = (label, step, options) =>
  [
    [-1, "minus", say("Lower: {setting}", { setting: label })],
    [1, "plus", say("Raise: {setting}", { setting: label })],
  ].map(([direction, sign, spoken]) =>
    commandButton(icon(sign), () => step(direction), { ...options, type: "button", "aria-label": spoken }),
  );

/** With a `direction`, the new value is one step that way, and still waits to be confirmed. */
function changeNumber(name, direction = 0) {
  const setting = settingOf(name);
  const entry = html("input.entry", {
    name: "value",
    inputmode: "decimal",
    autocomplete: "off",
    maxlength: 20,
    required: true,
    autofocus: !direction,
  });
  const step = (way) => {
    const typed = typedNumber(entry.value);
    entry.value = figure(stepped(setting, Number.isNaN(typed) ? (setting.value ?? 0) : typed, way));
  };
  if (direction) step(direction);
  const [lower, raise] = stepButtons(setting.label, step, { role: setting.role });
  const [low, high] = [setting.low, setting.high].map((end) => figure(rounded(end)));
  const range = say("New value, {low} to {high} {unit}", { low, high, unit: setting.unit });
  const content = [
    html("p", say("It is now {value}.", { value: html("b", () => shown(name)) })),
    html("div.stepper", lower, field(range, entry), raise),
  ];
  confirmCommand(setting.label, content, say("Confirm"), { action: "set", target: name });
}

function changeChoice(name, value) {
  const [old, wanted] = [html("b", shown(name)), html("b", choiceWord(name, value))];
  const question = html("p", say("Change from {old} to {wanted}?", { old, wanted }));
  confirmCommand(settingOf(name).label, question, say("Confirm"), { action: "set", target: name, value });
}

/** A setting's value, as the control that changes it. With `steps`, between buttons that lower and raise it. */
export function settingControl(name, caption, { steps = false } = {}) {
  const { label, choices, role } = settingOf(name);
  if (!choices.length) {
    const face = [html("span", caption), html("b", () => shown(name))];
    const button = commandButton(face, () => changeNumber(name), {
      role,
      class: "setting",
      "data-setting": name,
    });
    if (!steps) return button;
    const [lower, raise] = stepButtons(label, (direction) => changeNumber(name, direction), { role });
    return html("div.stepper", lower, button, raise);
  }
  const options = choices.map((choice) => {
    const chosen = () => settingOf(name).value === choice;
    return commandButton(choiceWord(name, choice), () => chosen() || changeChoice(name, choice), {
      role,
      "aria-pressed": chosen,
    });
  });
  return html("div.segments", { role: "group", "aria-label": label, "data-setting": name }, options);
}

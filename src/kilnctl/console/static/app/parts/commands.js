// Asking for a command, confirming it, and showing the controller's answer.

import { request } from "../api.js";
import { html } from "../dom.js";
import { figure, words } from "../format.js";
import { live, may } from "../live.js";
import { field, formDialog, toast } from "./dialogs.js";

const NO_ANSWER =
  "No answer came. The command may or may not have been applied: look at the plant before repeating it.";

async function send(order) {
  const { ok, status, body } = await request("POST", "commands", {
    body: { ...order, clock: live.clock },
    timeoutMs: 15_000,
  });
  return {
    ok,
    text: ok ? body.detail : status ? `Refused: ${body.detail.replace(/^value: /, "")}` : NO_ANSWER,
  };
}

/** For a command that does not move the plant. */
export async function sendAtOnce(order) {
  const { ok, text } = await send(order);
  toast(ok, ok ? "Accepted:" : "", text);
}

/** `content` explains, and may hold a control named "value". */
export function confirmCommand(title, content, verb, order, { needsReason = false } = {}) {
  const reason = html("input", {
    name: "reason",
    maxlength: 500,
    required: needsReason,
    autocomplete: "off",
  });
  const fields = [content, field(needsReason ? "Reason" : "Reason (optional)", reason)];
  formDialog(
    title,
    [fields, html("p.muted", `This is recorded under the name ${live.me.name}.`)],
    verb,
    async (given, close) => {
      const { ok, text } = await send({ ...order, ...given });
      if (!ok) return text;
      close();
      toast(true, "Accepted:", text);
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
      title: !may(role) && `Needs the role ${role}`,
      ...attributes,
    },
    label,
  );

const settingOf = (name) => live.status.settings[name];
const shown = ({ value, unit, choices }) =>
  choices.length ? words(String(value)) : `${figure(value)} ${unit}`.trim();

function changeNumber(name) {
  const setting = settingOf(name);
  const entry = html("input.entry", {
    name: "value",
    inputmode: "decimal",
    autocomplete: "off",
    maxlength: 20,
    required: true,
    autofocus: true,
  });
  const range = `${figure(setting.low)} to ${figure(setting.high)} ${setting.unit}`.trim();
  const content = [
    html(
      "p",
      "It is now ",
      html("b", () => shown(settingOf(name))),
      ".",
    ),
    field(`New value, ${range}`, entry),
  ];
  confirmCommand(setting.label, content, "Confirm", { action: "set", target: name });
}

function changeChoice(name, value) {
  const setting = settingOf(name);
  const question = html("p", "Change from ", html("b", shown(setting)), " to ", html("b", words(value)), "?");
  confirmCommand(setting.label, question, "Confirm", { action: "set", target: name, value });
}

/** A setting's value, as the control that changes it. */
export function settingControl(name, caption) {
  const { label, choices, role } = settingOf(name);
  if (!choices.length) {
    const face = [html("span", caption), html("b", () => shown(settingOf(name)))];
    return commandButton(face, () => changeNumber(name), { role, class: "setting", "data-setting": name });
  }
  const options = choices.map((choice) => {
    const chosen = () => settingOf(name).value === choice;
    return commandButton(words(choice), () => chosen() || changeChoice(name, choice), {
      role,
      "aria-pressed": chosen,
    });
  });
  return html("div.segments", { role: "group", "aria-label": label, "data-setting": name }, options);
}

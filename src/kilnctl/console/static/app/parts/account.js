// Who is at this screen: changing that without leaving the plant out of sight, and the end of a session.

import { request } from "../api.js";
import { html } from "../dom.js";
import { dateTime, duration, seconds } from "../format.js";
import { live } from "../live.js";
import { plainWord, say } from "../words.js";
import { closeDialogs, dialog, field } from "./dialogs.js";
import { passwordButton } from "./password.js";

const EXPIRY_WARNING_S = 900;

export function signInForm() {
  const complaint = html("p.error", { role: "alert" });
  const onsubmit = async (event) => {
    event.preventDefault();
    const { ok, body } = await request("POST", "session", {
      body: Object.fromEntries(new FormData(event.target)),
    });
    if (ok)
      location.reload(); // another person may have another language
    else complaint.textContent = body.detail;
  };
  const input = (attributes) => html("input", { required: true, autocomplete: "off", ...attributes });
  return html(
    "form",
    { onsubmit },
    field(say("Name"), input({ name: "name", maxlength: 100, autocapitalize: "none", autofocus: true })),
    field(say("Password"), input({ name: "password", maxlength: 200, type: "password" })),
    complaint,
    html("button.primary", say("Sign in")),
  );
}

function signInDialog() {
  closeDialogs();
  dialog(say("Sign in"), signInForm());
}

export function accountDialog() {
  const signOut = async () => (await request("DELETE", "session")).ok && location.replace("/sign-in");
  const { name, expires } = live.me;
  const role = plainWord("role", live.me.role);
  closeDialogs();
  dialog(
    name,
    html(
      "p",
      expires
        ? say("Signed in as {role}, until {time}.", { role, time: dateTime(seconds(expires)) })
        : say("Signed in as {role}.", { role }),
    ),
    html(
      "div.actions",
      passwordButton(),
      html("button", { onclick: signOut }, say("Sign out")),
      html("button.primary", { onclick: signInDialog }, say("Switch user")),
    ),
  );
}

export function sessionNotice() {
  const left = () => (live.me.expires ? seconds(live.me.expires) - Date.now() / 1000 : Infinity);
  const text = () => {
    if (left() <= EXPIRY_WARNING_S)
      return say("Your session ends in {time}.", { time: duration(Math.max(left(), 0)) });
    return live.me.view_only && say("VIEW ONLY: your session has ended.");
  };
  return html(
    "p.notice",
    { hidden: () => !text() },
    text,
    " ",
    html("button", { onclick: signInDialog }, say("Sign in again")),
  );
}

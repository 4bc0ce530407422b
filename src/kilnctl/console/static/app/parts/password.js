import { request } from "../api.js";
import { html } from "../dom.js";
import { live } from "../live.js";
import { say } from "../words.js";
import { closeDialogs, formDialog, toast } from "./dialogs.js";
import { textField } from "./form.js";

const secret = (name, label, autocomplete, attributes) =>
  textField(name, label, { type: "password", maxlength: 200, autocomplete, ...attributes });

function changePassword() {
  closeDialogs();
  const fields = [
    html("input", { autocomplete: "username", value: live.me.name, hidden: true }),
    secret("old", say("Present password"), "current-password", { autofocus: true }),
    secret("new", say("New password, of 10 characters or more"), "new-password"),
    secret("again", say("The new password again"), "new-password"),
    html("p.muted", say("You stay signed in here, and are signed out everywhere else.")),
  ];
  formDialog(say("Change password"), fields, say("Change"), async ({ again, ...body }, close) => {
    if (again !== body.new) return say("The two new passwords differ.");
    const answer = await request("POST", "password", { body });
    if (!answer.ok) return answer.body.detail;
    close();
    toast(true, "", say("Your password is changed."));
  });
}

export const passwordButton = () =>
  live.me.kind === "user" && !live.me.view_only && html("button", { onclick: changePassword }, say("Change password"));

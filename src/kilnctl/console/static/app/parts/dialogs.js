import { request } from "../api.js";
import { html, refresh } from "../dom.js";
import { spelledOut } from "../format.js";
import { say } from "../words.js";
import { icon } from "./icons.js";

export const toasts = html("div.toasts", { role: "status" });

// No dialog is modal, since that would take the alarm banner away. One that asks something stands in
// `dialogs`, over the page alone; one that goes with the page stands in `dock`, below it.
export const dialogs = html("div.dialogs");
export const dock = html("div.dock");

addEventListener("keydown", ({ key }) => {
  if (key === "Escape") (dialogs.lastElementChild ?? dock.lastElementChild)?.close();
});

function leaveOnlyTheTopInUse() {
  const top = dialogs.lastElementChild;
  for (const element of [document.querySelector("main"), dock, ...dialogs.children])
    element.inert = Boolean(top) && element !== top;
}

export function toast(good, headline, text) {
  const note = html(
    "div.toast",
    { "data-good": good, onclick: () => note.remove() },
    icon(good ? "tick" : "cross"),
  );
  note.append(html("p", html("b", headline), " ", text));
  toasts.replaceChildren(note);
  setTimeout(() => note.remove(), good ? 5000 : 15_000);
}

function open(place, title, content) {
  const opener = document.activeElement;
  const close = html(
    "button.quiet",
    { "aria-label": say("Close"), onclick: () => box.close() },
    icon("cross"),
  );
  const closed = () => {
    box.remove();
    leaveOnlyTheTopInUse();
    if (document.activeElement === document.body) opener?.focus({ preventScroll: true });
  };
  const box = html(
    "dialog",
    { "aria-label": title, onclose: closed },
    html("div.heading", html("h2", title), close),
    content,
  );
  place.append(box);
  leaveOnlyTheTopInUse();
  box.show();
  return box;
}

export const dialog = (title, ...content) => open(dialogs, title, content);

/** It takes the place of whatever was docked. */
export function docked(title, ...content) {
  dock.replaceChildren();
  return open(dock, title, content);
}

export function closeDialogs() {
  for (const box of document.querySelectorAll("dialog[open]")) box.close();
}

/** A form in a dialog. `submit(fields, close)` may return a complaint, which the form then shows. */
export function formDialog(title, content, verb, submit) {
  const complaint = html("p.error", { role: "alert" });
  const confirm = html("button.primary", verb);
  const onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    complaint.textContent =
      (await submit(Object.fromEntries(new FormData(event.target)), () => box.close())) ?? "";
    confirm.disabled = false;
  };
  const cancel = html("button", { type: "button", onclick: () => box.close() }, say("Cancel"));
  const box = dialog(
    title,
    html("form", { onsubmit }, content, complaint, html("div.actions", cancel, confirm)),
  );
  (box.querySelector("[autofocus]") ?? cancel).focus();
}

export function field(label, control) {
  if (!control.type?.startsWith("date")) return html("label.field", html("span", label), control);
  const spelled = html("span", { "data-date": () => spelledOut(control.value) }, label);
  return html("label.field", { oninput: refresh }, spelled, control);
}

/** Fetches first, so that a refusal is shown instead of saved as a file. */
export function downloadButton(label, path, query) {
  const onclick = async () => {
    button.disabled = true;
    const { ok, name, body } = await request("GET", path, { query: query(), timeoutMs: 900_000 });
    button.disabled = false;
    if (!ok) return toast(false, say("No download."), body.detail);
    const href = URL.createObjectURL(body);
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  const button = html("button", { type: "button", onclick }, icon("download"), label);
  return button;
}

import { request } from "../api.js";
import { html } from "../dom.js";
import { icon } from "./icons.js";

export const toasts = html("div.toasts", { role: "status" });

/** Shown inside the top dialog if there is one, since a modal dialog hides all else. */
export function toast(good, headline, text) {
  const note = html(
    "div.toast",
    { "data-good": good, onclick: () => note.remove() },
    icon(good ? "tick" : "cross"),
  );
  note.append(html("p", html("b", headline), " ", text));
  ([...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body).append(toasts);
  toasts.replaceChildren(note);
  setTimeout(() => note.remove(), good ? 5000 : 15_000);
}

export function dialog(title, ...content) {
  const close = html("button.quiet", { "aria-label": "Close", onclick: () => box.close() }, icon("cross"));
  const closed = () => {
    if (box.contains(toasts)) document.body.append(toasts);
    box.remove();
  };
  const box = html(
    "dialog",
    { "aria-label": title, onclose: closed },
    html("div.heading", html("h2", title), close),
    content,
  );
  document.body.append(box);
  box.showModal();
  return box;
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
  const cancel = html("button", { type: "button", onclick: () => box.close() }, "Cancel");
  const box = dialog(
    title,
    html("form", { onsubmit }, content, complaint, html("div.actions", cancel, confirm)),
  );
  (box.querySelector("[autofocus]") ?? cancel).focus();
}

export const field = (label, control) => html("label.field", html("span", label), control);

/** Fetches first, so that a refusal is shown instead of saved as a file. */
export function downloadButton(label, path, query) {
  const onclick = async () => {
    button.disabled = true;
    const { ok, name, body } = await request("GET", path, { query: query(), timeoutMs: 900_000 });
    button.disabled = false;
    if (!ok) return toast(false, "No download.", body.detail);
    const href = URL.createObjectURL(body);
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  const button = html("button", { type: "button", onclick }, icon("download"), label);
  return button;
}

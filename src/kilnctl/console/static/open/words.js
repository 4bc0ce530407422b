// The pages' words, in the language of whoever is signed in. See docs/how-to/languages.md.

const ENGLISH = {
  language: "en",
  languages: { en: "English" },
  texts: {},
  words: {},
  form_for: [],
  decimal_mark: ".",
  day: "%Y-%m-%d",
  month: "%Y-%m",
};

/** A choice that no account keeps yet lasts as long as this window. */
async function load() {
  const pending = sessionStorage.language;
  for (const query of pending ? [`?${new URLSearchParams({ language: pending })}`, ""] : [""]) {
    const response = await fetch(`/api/v1/words${query}`).catch(() => null);
    if (response?.ok) return response.json();
  }
  return ENGLISH;
}

export const wording = await load();
export const { language } = wording;
document.documentElement.lang = language;

const own = (table, key) => (table && Object.hasOwn(table, key) ? table[key] : undefined);

/** The catalogue's word as it stands, or else the value itself. */
export const plainWord = (kind, value) => own(own(wording.words, kind), value) ?? value;

/** An enumerated value with a capital: word("state", "warm_up") is "Warm up". */
export const word = (kind, value) =>
  (own(own(wording.words, kind), value) ?? String(value).replace(/[_.]/g, " ")).replace(/^./, (first) =>
    first.toUpperCase(),
  );

function filled(template, values) {
  const parts = template.split(/\{(\w+(?::@\w+)?)\}/).map((part, index) => {
    if (index % 2 === 0) return part;
    const [name, kind] = part.split(":@");
    const value = values[name] ?? "";
    if (typeof value === "number") return String(value).replace(".", wording.decimal_mark);
    return kind ? plainWord(kind, value) : value;
  });
  return parts.some((part) => part instanceof Node) ? parts : parts.join("");
}

const translated = (template) => own(wording.texts, template)?.[0] ?? template;

/** A text; or, if a value is an element, a list of children for html(). */
export const say = (template, values = {}) => filled(translated(template), values);

/** For a page that is written in HTML. */
export function sayMarked() {
  for (const element of document.querySelectorAll("[data-say]")) {
    element.textContent = translated(element.textContent);
    element.removeAttribute("data-say");
  }
}

export function plural(one, many, count, values = {}) {
  const whole = Math.abs(Math.trunc(count));
  const form = own(wording.texts, one)?.[wording.form_for[whole < 200 ? whole : 100 + (whole % 100)]];
  return filled(form ?? (count === 1 ? one : many), { count, ...values });
}

/** Hands this window's choice to the account that is signed in, if there is one. */
export async function keepChoice() {
  if (!sessionStorage.language) return;
  const response = await fetch("/api/v1/session/language", {
    method: "PUT",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ language: sessionStorage.language }),
  }).catch(() => null);
  if (response?.ok) sessionStorage.removeItem("language");
}

/** It shows the code, to be small, and opens on each language's own name. */
export function languageSwitch({ signedIn = true } = {}) {
  const list = document.createElement("select");
  for (const [code, name] of Object.entries(wording.languages)) {
    list.add(Object.assign(new Option(name, code, false, code === language), { lang: code }));
  }
  list.ariaLabel = list.title = say("Language");
  list.addEventListener("change", async () => {
    sessionStorage.language = list.value;
    if (signedIn) await keepChoice();
    location.reload();
  });
  const frame = Object.assign(document.createElement("span"), { className: "language" });
  frame.dataset.code = language.toUpperCase();
  frame.append(list);
  return frame;
}

import { html } from "../dom.js";
import { say } from "../words.js";

/** `aside` stands at the right of the title. */
export const panel = (kind, title, aside, ...content) =>
  html(`section.panel.${kind}`, html("div.heading", html("h2", title), aside), content);

/** Rows of [label, value, unit]; a falsy row is left out. */
export const facts = (...rows) =>
  html(
    "dl.facts",
    rows
      .filter(Boolean)
      .map(([label, value, unit]) =>
        html("div", html("dt", label), html("dd", value, unit && html("small", " ", unit))),
      ),
  );

/** On a phone each row becomes a block, in which `cells` repeats the headings. */
export function table(label, headings, body) {
  const head = html(
    "thead",
    html(
      "tr",
      headings.map((heading) => html("th", { scope: "col" }, heading)),
    ),
  );
  return html("div.scroll", { tabindex: 0, role: "group", "aria-label": label }, html("table", head, body));
}

export const cells = (headings, ...contents) =>
  contents.map((content, column) => html("td", { "data-heading": headings[column] }, html("div", content)));

/** A state in a word. `trouble` is a binding that gives a priority, "unknown", or nothing when all is well. */
export const stateTag = (text, trouble) =>
  html("span.tag", { "data-trouble": () => trouble() || null }, text);

/** In the place of something that this site does not measure. `reason` is the site's own. */
export const notMeasured = (kind, { label, reason }) =>
  panel(`${kind}.not-measured`, label, null, html("b", say("Not measured")), html("p.muted", reason));

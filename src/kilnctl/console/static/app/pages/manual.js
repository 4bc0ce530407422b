// The manual, inside the console's frame: the banner, the horn and the session go on while it is read.

import { get } from "../api.js";
import { html } from "../dom.js";
import { language, say } from "../words.js";

const NARROW = matchMedia("(max-width: 760px)");
let contents = null;

/** The server sends a text, or [tag, attributes, ...children]. */
const build = (node) => (typeof node === "string" ? node : html(node[0], node[1], node.slice(2).map(build)));

function searchForm(find) {
  const label = say("Search the manual");
  const input = html("input", { type: "search", value: find, maxlength: 100, "aria-label": label });
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = `#/manual?${new URLSearchParams({ find: input.value.trim() })}`;
  };
  return html("form", { role: "search", onsubmit }, input, html("button", say("Find")));
}

function listed(open) {
  const item = (href, title, ...below) => html("li", html("a", { href }, title), below);
  const page = ([name, title]) => {
    const href = `#/manual?${new URLSearchParams({ page: name })}`;
    if (name !== open.name) return item(href, title);
    const sections = open.sections.map(([to, heading]) => item(to, heading));
    return html("li", html("a", { href, "aria-current": "page" }, title), html("ul", sections));
  };
  return contents.flatMap(([heading, pages]) => [heading && html("b", heading), html("ul", pages.map(page))]);
}

function results(found) {
  if (!found.length) return html("p.empty", { lang: language }, say("The manual has nothing with all these words."));
  const entry = ({ address, title, excerpt }) => html("li", html("a", { href: address }, title), html("p", excerpt));
  return html("ol.found", found.map(entry));
}

async function reveal(article, anchor) {
  const target = [...article.querySelectorAll("[data-anchor]")].find(({ dataset }) => dataset.anchor === anchor);
  if (!target) return;
  target.classList.add("sought");
  await Promise.allSettled([...article.querySelectorAll("img")].map((picture) => picture.decode()));
  target.scrollIntoView({ block: target.matches("tr") ? "center" : "start" });
}

async function fill(article, list, query) {
  const find = query.get("find");
  const [{ ok, body }, index] = await Promise.all([
    find ? get("manual/search", { find }) : get("manual/page", Object.fromEntries(query)),
    contents ? null : get("manual/contents"),
  ]);
  if (index?.ok) contents = index.body;
  if (contents) list.replaceChildren(...listed(body).filter(Boolean));
  if (!ok) return article.replaceChildren(html("p.error", { lang: language }, body.detail));
  article.replaceChildren(...(find ? [results(body)] : body.body.map(build)));
  if (!NARROW.matches) list.querySelector("[aria-current]")?.scrollIntoView({ block: "center" });
  if (!find) await reveal(article, body.at);
}

export function manualPage(query) {
  const article = html("article.panel", { lang: "en", tabindex: 0 }, "…");
  const list = html("div.pages", { lang: "en" });
  fill(article, list, query);
  return html(
    "div.page.manual",
    html(
      "aside.panel",
      searchForm(query.get("find")),
      language !== "en" && html("p.muted", say("The manual is in English.")),
      html("details", { open: !NARROW.matches }, html("summary", say("Contents")), list),
    ),
    article,
  );
}

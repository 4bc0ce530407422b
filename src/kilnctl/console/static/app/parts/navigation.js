// The pages' links: beside their icons, or under them, or in part behind "More", as the room allows.

import { html } from "../dom.js";
import { say } from "../words.js";
import { closeDialogs, dialog } from "./dialogs.js";
import { icon } from "./icons.js";

/** `titles` are by page, and `current` gives the page that is open. */
export function navigation(titles, current) {
  const link = (selector, name) =>
    html(
      selector,
      { href: `#/${name}`, "aria-current": () => name === current() && "page", onclick: closeDialogs },
      icon(name),
      html("span", titles[name]),
    );
  const names = Object.keys(titles);
  const links = names.map((name) => link("a", name));
  const leftOut = () => names.filter((_, index) => links[index].hidden);
  const open = () => {
    closeDialogs();
    const menu = leftOut().map((name) => link("a.button", name));
    dialog(say("More pages"), html("div.menu", menu));
  };
  const more = html(
    "button",
    { onclick: open, "aria-current": () => leftOut().includes(current()) && "page" },
    icon("more"),
    html("span", say("More")),
  );
  const bar = html("nav", { "aria-label": say("Pages") }, links, more);
  const crowded = () => bar.scrollWidth > bar.clientWidth;
  const fit = () => {
    for (const each of links) each.hidden = false;
    more.hidden = true;
    bar.classList.remove("stacked");
    bar.classList.toggle("stacked", crowded());
    more.hidden = !crowded();
    for (const each of links.toReversed()) each.hidden = crowded();
  };
  new ResizeObserver(fit).observe(bar);
  addEventListener("resize", fit);
  return bar;
}

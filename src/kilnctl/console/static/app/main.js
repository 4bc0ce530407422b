// The frame around every page: navigation, the alarm banner, and the cover for a lost connection.

import { request } from "./api.js";
import { html, refresh } from "./dom.js";
import { clock, dateTime, duration, seconds } from "./format.js";
import { follow, live, now } from "./live.js";
import { alarmsPage } from "./pages/alarms.js";
import { diagnosticsPage } from "./pages/diagnostics.js";
import { emissionsPage } from "./pages/emissions.js";
import { loopsPage } from "./pages/loops.js";
import { overviewPage } from "./pages/overview.js";
import { trainingPanel } from "./pages/training.js";
import { trendsPage } from "./pages/trends.js";
import { banner } from "./parts/banner.js";
import { closeDialogs, dialog, toasts } from "./parts/dialogs.js";
import { icon } from "./parts/icons.js";
import { soundButton, soundIfNeeded } from "./parts/sound.js";
import { languageSwitch } from "./words.js";

const PAGES = {
  overview: ["Overview", overviewPage],
  loops: ["Loops", loopsPage],
  alarms: ["Alarms", alarmsPage],
  trends: ["Trends", trendsPage],
  emissions: ["Emissions", emissionsPage],
  diagnostics: ["Diagnostics", diagnosticsPage],
};
const EXPIRY_WARNING_S = 900;

const main = html("main", { tabindex: 0 });
let frame = null;
let current = "overview";

function openPage() {
  const [name, query] = location.hash.slice(2).split("?");
  current = Object.hasOwn(PAGES, name) ? name : "overview";
  const [title, page] = PAGES[current];
  closeDialogs();
  document.title = `${title} · ${live.plant.name} · kilnctl`;
  main.replaceChildren(html("h1.unseen", title), page(new URLSearchParams(query)));
  main.scrollTop = 0;
  refresh();
}

function switchTheme() {
  const { dataset } = document.documentElement;
  localStorage.theme = dataset.theme = dataset.theme === "night" ? "day" : "night";
  openPage(); // charts hold their colours
}

function account() {
  const signOut = async () => (await request("DELETE", "session")).ok && location.replace("/sign-in");
  const { name, role, expires } = live.me;
  dialog(
    name,
    html("p", `Signed in as ${role}${expires ? `, until ${dateTime(seconds(expires))}` : ""}.`),
    html("div.actions", html("button.primary", { onclick: signOut }, "Sign out")),
  );
}

function topBar() {
  const links = Object.entries(PAGES).map(([name, [title]]) =>
    html(
      "a",
      { href: `#/${name}`, "aria-current": () => name === current && "page" },
      icon(name),
      html("span", title),
    ),
  );
  return html(
    "div.top-bar",
    html(
      "div.brand",
      html("img", { src: "/open/icon.svg", alt: "" }),
      html("div", html("b", "kilnctl"), html("span", live.plant.name)),
    ),
    html("nav", { "aria-label": "Pages" }, links),
    html(
      "div.tools",
      html(
        "time",
        html("b", () => clock(now())),
        html("span", () => dateTime(now()).slice(0, 10)),
      ),
      soundButton(),
      languageSwitch(),
      html(
        "button",
        { onclick: switchTheme, "aria-label": "Day or night colours", title: "Day or night colours" },
        icon("night"),
      ),
      !live.plant.demo &&
        html(
          "button",
          { onclick: account, "aria-label": `Account of ${live.me.name}` },
          icon("user"),
          html("span.who.wide-only", live.me.name),
        ),
    ),
  );
}

function notices() {
  const left = () => (live.me.expires ? seconds(live.me.expires) - Date.now() / 1000 : Infinity);
  return [
    html(
      "p.notice.simulated",
      { hidden: () => !live.status.simulated || live.plant.demo },
      "SIMULATION: these values come from a simulator.",
    ),
    html(
      "p.notice",
      { hidden: () => !live.status.shadow },
      "SHADOW MODE: kilnctl only watches, and writes nothing to the PLC.",
    ),
    html(
      "p.notice",
      { hidden: () => left() > EXPIRY_WARNING_S },
      () => left() <= EXPIRY_WARNING_S && `Your session ends in ${duration(Math.max(left(), 0))}. `,
      html("a", { href: "/sign-in" }, "Sign in again"),
    ),
  ];
}

function cover() {
  const headline = () =>
    live.trouble === "controller" ? "The controller does not answer" : "Connection lost";
  const since = () =>
    `Nothing on this screen is live. Its values are ${duration((Date.now() - live.heardAt) / 1000)} old.`;
  return html(
    "div.cover",
    { role: "alert", hidden: () => !live.trouble },
    html(
      "div",
      icon("unplugged"),
      html("h2", headline),
      html("p", { "aria-hidden": true }, () => live.heardAt && since()),
      html("p", "Use the plant's local panel. This page keeps trying, and returns by itself."),
    ),
  );
}

function changed() {
  if (live.status && !frame) {
    const strip = html("div.strip", banner(), live.plant.demo && trainingPanel());
    frame = html("div.frame", html("header", topBar(), notices(), strip), main);
    document.body.prepend(frame, toasts);
    addEventListener("hashchange", openPage);
    openPage();
  }
  if (!document.querySelector(".cover")) document.body.append(cover());
  if (frame) frame.inert = Boolean(live.trouble);
  if (live.trouble) closeDialogs();
  soundIfNeeded();
}

document.documentElement.dataset.theme = localStorage.theme ?? "day";
follow(changed);

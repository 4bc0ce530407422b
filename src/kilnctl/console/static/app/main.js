// The frame around every page: navigation, the alarm banner, and the cover for a lost connection.

import { each, html, refresh } from "./dom.js";
import { clock, date, duration } from "./format.js";
import { follow, live, now } from "./live.js";
import { alarmsPage } from "./pages/alarms.js";
import { diagnosticsPage } from "./pages/diagnostics.js";
import { emissionsPage } from "./pages/emissions.js";
import { loopsPage } from "./pages/loops.js";
import { manualPage } from "./pages/manual.js";
import { overviewPage } from "./pages/overview.js";
import { productionPage } from "./pages/production.js";
import { recordsPage } from "./pages/records.js";
import { shiftPage } from "./pages/shift.js";
import { trainingPanel } from "./pages/training.js";
import { trendsPage } from "./pages/trends.js";
import { wastePage } from "./pages/waste.js";
import { accountDialog, sessionNotice, signInForm } from "./parts/account.js";
import { banner } from "./parts/banner.js";
import { closeDialogs, dialogs, dock, toasts } from "./parts/dialogs.js";
import { icon } from "./parts/icons.js";
import { maintenanceNotice } from "./parts/maintenance.js";
import { navigation } from "./parts/navigation.js";
import { soundButton, soundIfNeeded } from "./parts/sound.js";
import { languageSwitch, say } from "./words.js";

const PAGES = {
  overview: [say("Overview"), overviewPage],
  loops: [say("Loops"), loopsPage],
  alarms: [say("Alarms"), alarmsPage],
  trends: [say("Trends"), trendsPage],
  emissions: [say("Emissions"), emissionsPage],
  shift: [say("Shift"), shiftPage],
  waste: [say("Waste"), wastePage],
  records: [say("Records"), recordsPage],
  production: [say("Production"), productionPage],
  diagnostics: [say("Diagnostics"), diagnosticsPage],
  manual: [say("Help"), manualPage],
};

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

function topBar() {
  const titles = Object.fromEntries(Object.entries(PAGES).map(([name, [title]]) => [name, title]));
  return html(
    "div.top-bar",
    html(
      "div.brand",
      html("img", { src: "/open/icon.svg", alt: "" }),
      html("div", html("b", "kilnctl"), html("span", live.plant.name)),
    ),
    navigation(titles, () => current),
    html(
      "div.tools",
      html(
        "time",
        html("b", () => clock(now())),
        html("span", () => date(now())),
      ),
      soundButton(),
      languageSwitch(),
      html(
        "button",
        {
          onclick: switchTheme,
          "aria-label": say("Day or night colours"),
          title: say("Day or night colours"),
        },
        icon("night"),
      ),
      !live.plant.demo &&
        html(
          "button",
          { onclick: accountDialog, "aria-label": () => say("Account of {name}", { name: live.me.name }) },
          icon("user"),
          html("span.who.wide-only", () => live.me.name),
        ),
    ),
  );
}

function notices() {
  return [
    html(
      "p.notice.simulated",
      { hidden: () => !live.status.simulated || live.plant.demo },
      say("SIMULATION: these values come from a simulator."),
    ),
    html(
      "p.notice",
      { hidden: () => !live.status.shadow },
      say("SHADOW MODE: kilnctl only watches, and writes nothing to the PLC."),
    ),
    maintenanceNotice(),
    sessionNotice(),
  ];
}

function cover() {
  const ended = () => live.trouble === "session";
  const headline = () =>
    ({ controller: say("The controller does not answer"), session: say("Your session has ended") })[
      live.trouble
    ] ?? say("Connection lost");
  const since = () =>
    say("Nothing on this screen is live. Its values are {age} old.", {
      age: duration((Date.now() - live.heardAt) / 1000),
    });
  return html(
    "div.cover",
    { role: "alert", hidden: () => !live.trouble },
    html(
      "div",
      icon("unplugged"),
      html("h2", headline),
      html("p", { "aria-hidden": true }, () => live.heardAt && since()),
      html(
        "p",
        { hidden: ended },
        say("Use the plant's local panel. This page keeps trying, and returns by itself."),
      ),
      each(html("section"), () => (ended() ? [true] : []), String, signInForm),
    ),
  );
}

function changed() {
  if (live.status && !frame) {
    const strip = html("div.strip", banner(), live.plant.demo && trainingPanel());
    frame = html("div.frame", html("header", topBar(), notices(), strip), main, dock, dialogs);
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

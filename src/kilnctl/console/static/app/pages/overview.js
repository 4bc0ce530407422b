// From across the room: are we charging, and if not, why not, and what must happen first?

import { html } from "../dom.js";
import { plantDrawing } from "../drawing/plant.js";
import { duration, figure, number, signed, words } from "../format.js";
import { live, now, valueOf } from "../live.js";
import { runningAverage } from "../parts/averages.js";
import { permitIcon, permitState } from "../parts/banner.js";
import { commandButton, confirmCommand } from "../parts/commands.js";
import { offered } from "../parts/faceplate.js";
import { gauge } from "../parts/gauge.js";
import { icon } from "../parts/icons.js";
import { facts, panel } from "../parts/panel.js";
import { about, eventLink, trendLink } from "../parts/signals.js";
import { recentHistory, sparkline } from "../parts/sparkline.js";

const LEGAL = {
  low_temperature: ["Temperature", "afterburner_temp", 0],
  short_residence: ["Residence time", "residence_time", 2],
  low_oxygen: ["Oxygen", "afterburner_o2", 1],
};
const STATES = {
  stopped: "Stopped",
  purge: "Purge",
  warm_up: "Warm-up",
  running: "Running",
  burn_out: "Burn-out",
  cool_down: "Cool-down",
};
// In control, and in shadow mode.
const VERDICTS = {
  permitted: ["Charging permitted", "Would permit charging"],
  tripped: ["Charging stopped", "Would stop charging"],
  waiting: ["Not charging", "Would not charge"],
};
const FIGURE_LIFE_S = 300;

function permit() {
  const status = () => live.status;
  const cause = () => status().first_out ?? (permitState() === "tripped" ? status().blocked_by[0] : null);
  const lock = () => status().interlocks[cause()];
  const others = () =>
    status()
      .blocked_by.filter((name) => name !== cause())
      .map((name) => status().interlocks[name]?.label ?? words(name));
  const trend = () => {
    const alarm = status().alarms.find(({ name }) => name === cause());
    return alarm ? eventLink(alarm.signals, alarm.since) : trendLink(lock()?.signals ?? []);
  };
  const line = (label, content, shown) =>
    html("div", { hidden: () => !shown() }, html("dt", label), html("dd", content));
  const lastCharge = () =>
    status().last_charge_kg ? ` The last charge was ${number(status().last_charge_kg)} kg.` : "";
  const stopped = () => !status().charge_permit;
  return html(
    "section.panel.permit",
    { "data-permit": permitState, "aria-label": "Permit to charge" },
    html("div.emblem", permitIcon()),
    html(
      "div.verdict",
      html("h2", () => VERDICTS[permitState()][Number(status().shadow)]),
      html(
        "p.muted",
        { hidden: stopped },
        () => `All ${Object.keys(status().interlocks).length} interlocks are healthy.${lastCharge()}`,
      ),
      html(
        "dl",
        { hidden: () => !stopped() },
        line(
          "First cause",
          [
            html("b.first-cause", () => lock()?.label),
            () => lock() && (lock().tripped ? `. ${lock().text}` : ", now healthy again."),
          ],
          lock,
        ),
        line(
          "Next",
          html("b.next-step", () => status().next_step),
          stopped,
        ),
        line(
          () => (lock() ? "Also" : "Held by"),
          () => others().join(", "),
          () => others().length,
        ),
      ),
    ),
    html(
      "a.button",
      {
        href: trend,
        hidden: () => !(stopped() && lock()),
        "aria-label": "Trend of the first cause",
        title: "Trend of the first cause",
      },
      icon("trends"),
    ),
  );
}

function legalCondition(name, recent) {
  const [title, signal, decimals] = LEGAL[name];
  const legal = () => live.status.legal[name];
  const broken = () => legal().value == null || legal().value < legal().limit;
  // A value just under its limit must not be rounded up to the limit itself.
  const shown = () =>
    legal().value != null && broken()
      ? Math.min(legal().value, legal().limit - 10 ** -decimals)
      : legal().value;
  const margin = () =>
    shown() == null
      ? "No good reading"
      : `${number(Math.abs(shown() - legal().limit), decimals)} ${legal().unit} ${broken() ? "short" : "to spare"}`;
  const trouble = () =>
    permitState() === "tripped" && (legal().value == null ? "unknown" : broken() && "high");
  return html(
    "a.panel.legal",
    { href: trendLink([signal]), "data-trouble": trouble, "data-legal": name },
    html("div.heading", html("h2", title), html("span.muted", `≥ ${figure(legal().limit)} ${legal().unit}`)),
    html(
      "div.reading",
      html(
        "div",
        html(
          "p.measured",
          html("b", () => number(shown(), decimals)),
          html("span", legal().unit),
        ),
        html("p.margin", margin),
      ),
      sparkline(
        () => recent[signal],
        () => legal().limit,
      ),
    ),
    gauge({
      scale: about(signal).scale,
      normal: about(signal).normal,
      limits: about(signal).limits.map(({ value }) => value),
      value: () => legal().value,
    }),
  );
}

function sequence() {
  const status = () => live.status;
  const ask = (action, title, consequence) => () =>
    confirmCommand(title, html("p", consequence), words(action), { action });
  const steps = Object.entries(STATES).map(([state, label]) =>
    html("li", { "aria-current": () => status().state === state && "step" }, label),
  );
  const timing = () => {
    const { left_s, elapsed_s, shutdown_in_s } = status().sequence;
    if (shutdown_in_s != null) return `shuts down in ${duration(shutdown_in_s)}`;
    return left_s == null ? `for ${duration(elapsed_s)}` : `${duration(left_s)} left`;
  };
  const needsReset = () =>
    status().state === "emergency" || Object.values(status().interlocks).some((lock) => lock.needs_reset);
  return panel(
    "sequence",
    "Sequence",
    html(
      "span",
      html(
        "b.state",
        { "data-state": () => status().state },
        () => STATES[status().state] ?? words(status().state),
      ),
      html("span.muted", " ", timing),
    ),
    html("ol.steps", steps),
    html("p.muted.doing", () => status().sequence.text),
    html(
      "div.controls",
      commandButton(
        "Start",
        ask(
          "start",
          "Start the plant?",
          "Fans and burners may start, and charging follows once every interlock is healthy.",
        ),
        {
          enabled: () => !["purge", "warm_up", "running", "emergency"].includes(status().state),
        },
      ),
      commandButton(
        "Stop",
        ask(
          "stop",
          "Stop the plant?",
          "Charging ends now. The waste in the kiln burns out, and the plant then cools down.",
        ),
        {
          enabled: () => status().state !== "stopped",
        },
      ),
      commandButton(
        "Reset",
        ask(
          "reset",
          "Reset the latched trips?",
          "Equipment may restart, and charging may return by itself. See that the cause is mended and everybody is clear.",
        ),
        {
          class: () => needsReset() && "primary",
        },
      ),
    ),
  );
}

function feed() {
  const status = () => live.status;
  return panel(
    "feed",
    "Feed",
    html(
      "span.muted",
      () => status().feed_limited_by && `held by ${status().feed_limited_by.replaceAll("_", " ")}`,
    ),
    facts(
      ["Allowed now", () => number(status().charge_permit ? status().feed_allowed : 0), "kg/h"],
      ["Burnt, last hour", () => number(derived("waste_rate")), "kg/h"],
      ["Headroom", () => signed(status().charge_permit ? derived("feed_headroom") : null, 0), "kg/h"],
    ),
    html("div.controls", offered("feed_rate", "Asked for")),
  );
}

function derived(name) {
  const latest = live.status.jobs.performance;
  return latest && now() - latest.time < FIGURE_LIFE_S ? latest.figures[name] : null;
}

function energy() {
  const row = (label, name) => [label, () => number(derived(name), about(name).decimals), about(name).unit];
  return panel(
    "energy",
    "Energy",
    html("span.muted", () => live.plant.envelope_zones[derived("envelope_zone")]),
    facts(
      row("Efficiency", "efficiency"),
      row("Useful heat", "useful_heat"),
      row("Waste heating value", "waste_lhv"),
      row("Waste moisture", "waste_moisture"),
      "gas_flow" in live.status.signals && ["Support gas", () => number(valueOf("gas_flow"), 1), "Nm³/h"],
    ),
  );
}

export function overviewPage() {
  const page = html("div.page.overview");
  const recent = recentHistory(
    page,
    Object.values(LEGAL).map(([, signal]) => signal),
  );
  const co = panel(
    "co",
    "CO",
    html("span.muted", `mg/Nm³ at ${live.plant.reference_o2} % O₂`),
    runningAverage("co", "half_hour"),
    runningAverage("co", "day"),
  );
  page.append(
    html("div.conditions", permit(), ...Object.keys(LEGAL).map((name) => legalCondition(name, recent))),
    plantDrawing(),
    html(
      "div.desk",
      sequence(),
      co,
      "feed_rate" in live.status.settings && feed(),
      live.plant.equipment.includes("boiler") && energy(),
    ),
  );
  return page;
}

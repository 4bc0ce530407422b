// From across the room: are we charging, and if not, why not, and what must happen first?

import { html } from "../dom.js";
import { plantDrawing } from "../drawing/plant.js";
import { clock, date, dateTime, duration, figure, number, seconds, signed } from "../format.js";
import { declared, live, now, valueOf } from "../live.js";
import { runningAverage } from "../parts/averages.js";
import { permitIcon, permitState } from "../parts/banner.js";
import { commandButton, confirmCommand } from "../parts/commands.js";
import { offered } from "../parts/faceplate.js";
import { gauge } from "../parts/gauge.js";
import { icon } from "../parts/icons.js";
import { ownPanels } from "../parts/own-panels.js";
import { facts, notMeasured, panel } from "../parts/panel.js";
import { about, eventLink, pollutantLabel, reading, trendLink, unitOf } from "../parts/signals.js";
import { recentHistory, sparkline } from "../parts/sparkline.js";
import { plural, say, word } from "../words.js";

const LEGAL = {
  low_temperature: [say("Temperature"), "afterburner_temp", 0],
  short_residence: [say("Residence time"), "residence_time", 2],
  low_oxygen: [say("Oxygen"), "afterburner_o2", 1],
};
const STATES = ["stopped", "purge", "warm_up", "running", "burn_out", "cool_down"];
const HYPHENATED = { warm_up: say("Warm-up"), burn_out: say("Burn-out"), cool_down: say("Cool-down") };
const stateWord = (state) => HYPHENATED[state] ?? word("state", state);
const UNDRIVEN_STATES = ["stopped", "running", "burn_out"];
// In control, and in shadow mode.
const VERDICTS = {
  permitted: [say("Charging permitted"), say("Would permit charging")],
  tripped: [say("Charging stopped"), say("Would stop charging")],
  waiting: [say("Not charging"), say("Would not charge")],
};
const FIGURE_LIFE_S = 300;
const MOST_NAMED = 3;

/** When the ram's next charge goes in, and why not now. */
function nextCharge() {
  const next = () => live.status.next_charge;
  const when = () => {
    const [kg, time] = [number(next().kg), next().in_s];
    if (time == null) return say("The next charge, {kg} kg, is held back.", { kg });
    if (time) return say("Next charge: {kg} kg in {time}.", { kg, time: duration(time) });
    return next().why ? say("Next charge: {kg} kg.", { kg }) : say("A charge of {kg} kg is going in.", { kg });
  };
  return html(
    "p.next-charge",
    { hidden: () => !next() },
    html("b", () => next() && when()),
    " ",
    () => [next()?.why, next()?.warning].filter(Boolean).join(" "),
  );
}

function permit() {
  const status = () => live.status;
  const cause = () => status().first_cause;
  const others = (unknown) =>
    status()
      .blocked_by.filter((name) => name !== cause()?.name)
      .map((name) => status().interlocks[name])
      .filter((lock) => Boolean(lock.unknown) === unknown)
      .map((lock) => lock.unknown || lock.heading);
  const unknown = () => {
    const headings = [...new Set(others(true))];
    return headings.length > MOST_NAMED
      ? plural("{count} interlock has no reading", "{count} interlocks have no reading", others(true).length)
      : headings.join(", ");
  };
  const began = () => {
    const time = seconds(cause().since);
    return date(time) === date(now()) ? clock(time) : dateTime(time);
  };
  const trend = () => {
    const signals = status().interlocks[cause()?.name]?.signals ?? [];
    return cause()?.since ? eventLink(signals, cause().since) : trendLink(signals);
  };
  const line = (label, content, shown) =>
    html("div", { hidden: () => !shown() }, html("dt", label), html("dd", content));
  const healthy = () => {
    const count = Object.keys(status().interlocks).length;
    const kg = status().last_charge_kg;
    return [
      plural("The {count} interlock is healthy.", "All {count} interlocks are healthy.", count),
      kg ? say("The last charge was {kg} kg.", { kg: number(kg) }) : "",
    ].join(" ");
  };
  const stopped = () => !status().charge_permit;
  return html(
    "section.panel.permit",
    { "data-permit": permitState, "aria-label": say("Permit to charge") },
    html("div.emblem", permitIcon()),
    html(
      "div.verdict",
      html("h2", () => VERDICTS[permitState()][Number(status().shadow)]),
      html("p.muted", { hidden: stopped }, healthy),
      nextCharge(),
      html(
        "dl",
        { hidden: () => !stopped() },
        line(
          say("First cause"),
          [
            html("b.first-cause", () => cause()?.heading),
            () => cause()?.since && ` · ${began()}`,
            () => cause()?.was && ` · ${cause().was}`,
          ],
          cause,
        ),
        line(
          say("Now"),
          html("span.now", () => cause()?.now),
          () => cause()?.now,
        ),
        line(
          say("Next"),
          html("b.next-step", () => status().next_step),
          stopped,
        ),
        line(
          () => (cause() ? say("Also") : say("Waiting on")),
          () => others(false).join(", "),
          () => others(false).length,
        ),
        line(say("Unknown"), unknown, () => others(true).length),
      ),
    ),
    html(
      "a.button",
      {
        href: trend,
        hidden: () => !(stopped() && cause()),
        "aria-label": say("Trend of the first cause"),
        title: say("Trend of the first cause"),
      },
      icon("trends"),
    ),
  );
}

const judgedSignal = (name) => [`${LEGAL[name][1]}_voted`, LEGAL[name][1]].find(declared);

function legalCondition(name, recent) {
  if (name in live.status.not_measured) return notMeasured("legal", live.status.not_measured[name]);
  const [[title, , decimals], signal] = [LEGAL[name], judgedSignal(name)];
  const legal = () => live.status.legal[name];
  const broken = () => legal().value == null || legal().value < legal().limit;
  // A value just under its limit must not be rounded up to the limit itself.
  const shown = () =>
    legal().value != null && broken()
      ? Math.min(legal().value, legal().limit - 10 ** -decimals)
      : legal().value;
  const margin = () => {
    if (shown() == null) return say("No good reading");
    const [amount, unit] = [number(Math.abs(shown() - legal().limit), decimals), legal().unit];
    return broken()
      ? say("{amount} {unit} short", { amount, unit })
      : say("{amount} {unit} to spare", { amount, unit });
  };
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

/** What start, stop and reset do on this site. */
function consequences() {
  if (live.status.shadow) {
    const nothing = say(
      "In shadow mode this changes only what kilnctl would do. Nothing on the plant moves.",
    );
    return { start: nothing, stop: nothing, reset: nothing };
  }
  if (!live.plant.drives)
    return {
      start: say(
        "Charging is permitted once every interlock is healthy. kilnctl starts no equipment here: the PLC does.",
      ),
      stop: say("Charging ends now. kilnctl stops nothing else here: shutting down is left to the PLC."),
      reset: say("Charging may return by itself. See that the cause is mended and everybody is clear."),
    };
  return {
    start: live.plant.burners
      ? say("Fans and burners may start, and charging follows once every interlock is healthy.")
      : say("Equipment may start, and charging follows once every interlock is healthy."),
    stop: say("Charging ends now. The waste in the kiln burns out, and the plant then cools down."),
    reset: say(
      "Equipment may restart, and charging may return by itself. See that the cause is mended and everybody is clear.",
    ),
  };
}

function sequence() {
  const status = () => live.status;
  const order = (action, verb, title, options) =>
    commandButton(
      verb,
      () => confirmCommand(title, html("p", consequences()[action]), verb, { action }),
      options,
    );
  const steps = (live.plant.drives && !status().shadow ? STATES : UNDRIVEN_STATES).map((state) =>
    html("li", { "aria-current": () => status().state === state && "step" }, stateWord(state)),
  );
  const timing = () => {
    const { left_s, elapsed_s, shutdown_in_s } = status().sequence;
    if (shutdown_in_s != null && permitState() === "tripped")
      return say("shuts down in {time}", { time: duration(shutdown_in_s) });
    if (!left_s) return say("for {time}", { time: duration(elapsed_s) });
    return status().state === "purge"
      ? say("{time} left", { time: duration(left_s) })
      : say("at least {time} more", { time: duration(left_s) });
  };
  const needsReset = () =>
    status().state === "emergency" || Object.values(status().interlocks).some((lock) => lock.needs_reset);
  return panel(
    "sequence",
    say("Sequence"),
    html(
      "span",
      html("b.state", { "data-state": () => status().state }, () => stateWord(status().state)),
      html("span.muted", " ", timing),
    ),
    html("ol.steps", steps),
    html("p.muted.doing", () => status().sequence.text),
    html(
      "div.controls",
      order("start", say("Start"), say("Start the plant?"), {
        enabled: () => !["purge", "warm_up", "running", "emergency"].includes(status().state),
      }),
      order("stop", say("Stop"), say("Stop the plant?"), {
        enabled: () => status().state !== "stopped" || valueOf("waste_burning") === 1,
      }),
      order("reset", say("Reset"), say("Reset the latched trips?"), {
        class: () => needsReset() && "primary",
      }),
    ),
  );
}

function feed() {
  const status = () => live.status;
  return panel(
    "feed",
    say("Feed"),
    html(
      "span.muted",
      () => status().feed_limited_by && say("held by {cause}", { cause: status().feed_limited_by }),
    ),
    facts(
      [say("Allowed now"), () => number(status().charge_permit ? status().feed_allowed : 0), "kg/h"],
      [say("Burnt, last hour"), () => number(derived("waste_rate")), "kg/h"],
      declared("flue_flow") && [
        say("Headroom"),
        () => signed(status().charge_permit ? derived("feed_headroom") : null, 0),
        "kg/h",
      ],
      !recoversHeat() && supportFuel(),
    ),
    html("div.controls", offered("feed_rate", say("Asked for"), { steps: true })),
  );
}

function derived(name) {
  const latest = live.status.jobs.performance;
  return latest && now() - latest.time < FIGURE_LIFE_S ? latest.figures[name] : null;
}

/** Its flow, or for want of that its meter. */
function supportFuel() {
  const name = ["gas_flow", "fuel_flow", "gas_meter", "fuel_meter"].find(declared);
  const label = { oil: say("Oil"), lpg: say("LPG") }[live.plant.fuel] ?? say("Support gas");
  return name && [name.endsWith("_flow") ? label : about(name).label, () => reading(name, 1), () => unitOf(name)];
}

const recoversHeat = () => ["boiler", "hot_water"].some((name) => live.plant.equipment.includes(name));

function energy() {
  const row = (label, name) => [label, () => number(derived(name), about(name).decimals), about(name).unit];
  return panel(
    "energy",
    say("Energy"),
    html("span.muted", () => live.plant.envelope_zones[derived("envelope_zone")]),
    facts(
      row(say("Efficiency"), "efficiency"),
      row(say("Useful heat"), "useful_heat"),
      row(say("Waste heating value"), "waste_lhv"),
      row(say("Waste moisture"), "waste_moisture"),
      supportFuel(),
    ),
  );
}

/** CO, or the site's first pollutant if it has none. */
function emissions() {
  const { emissions, not_measured } = live.status;
  const name = "co" in emissions ? "co" : Object.keys(emissions)[0];
  if (!name) return not_measured.emissions && notMeasured("co", not_measured.emissions);
  const { unit } = live.plant.pollutants[name];
  return panel(
    "co",
    pollutantLabel(name),
    html("span.muted", say("{unit} at {o2} % O₂", { unit, o2: live.plant.reference_o2 })),
    runningAverage(name, "half_hour"),
    runningAverage(name, "day"),
  );
}

export function overviewPage() {
  const page = html("div.page.overview");
  const recent = recentHistory(page, Object.keys(live.status.legal).map(judgedSignal));
  page.append(
    html("div.conditions", permit(), ...Object.keys(LEGAL).map((name) => legalCondition(name, recent))),
    plantDrawing(),
    html(
      "div.desk",
      sequence(),
      emissions(),
      "feed_rate" in live.status.settings && feed(),
      recoversHeat() && energy(),
    ),
    ...ownPanels(),
  );
  return page;
}

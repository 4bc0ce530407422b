// One loop: what it measures, wants and does, why, and its controls.

import { html } from "../dom.js";
import { decimalsFor, number, signed } from "../format.js";
import { declared, live, may } from "../live.js";
import { say, word } from "../words.js";
import { settingControl } from "./commands.js";
import { docked } from "./dialogs.js";
import { gauge } from "./gauge.js";
import { icon } from "./icons.js";
import { about, reading, trendLink, troubleOf } from "./signals.js";
import { recentHistory, sparkline } from "./sparkline.js";

const TERMS = { p: "P", i: "I", d: "D", feed_forward: say("Feed-fwd") };
const TUNING = { gain: say("Gain"), integral: say("Integral"), derivative: say("Derivative") };
const MODES = { tracking: "PLC" };
const IN_CONTROL = {
  auto: say("kilnctl is in control"),
  manual: say("The operator is in control"),
  tracking: say("Following the PLC"),
  hold: say("No good measurement"),
};

export const offered = (name, caption, options) =>
  name in live.status.settings && settingControl(name, caption, options);

/** The recorded signals of these loops' measurements. */
export const measurementsOf = (...names) =>
  names.map((name) => live.plant.loops[name]?.measurement).filter((signal) => signal && about(signal));

export function faceplate(name, recent, { tuning = false } = {}) {
  const loop = () => live.status.loops[name];
  const [measurement] = measurementsOf(name);
  const setting = (key) => live.status.settings[`${name}.${key}`];
  const {
    scale = [setting("setpoint")?.low ?? 0, setting("setpoint")?.high ?? 100],
    normal,
    limits = [],
    decimals = decimalsFor(scale[1]),
  } = about(measurement) ?? {};
  const measured = () =>
    loop().measurement == null && declared(measurement)
      ? reading(measurement)
      : number(loop().measurement, decimals);
  const trouble = () =>
    loop().measurement == null ? "unknown" : declared(measurement) && troubleOf(measurement);
  const moved = () =>
    setting("setpoint") && number(loop().setpoint, decimals) !== number(setting("setpoint").value, decimals);
  const inControl = () => {
    const { override, mode, setpoint, unit } = loop();
    if (override)
      return say("Overridden by: {cause}", {
        cause: live.status.loops[override]?.label ?? word("state", override),
      });
    if (mode !== "auto" || !moved()) return IN_CONTROL[mode];
    return say("For now, kilnctl aims at {value} {unit} instead", {
      value: number(setpoint, decimals),
      unit,
    });
  };
  const recorded = [measurement, `${name}_setpoint`, `${name}_output`].filter((signal) => about(signal));
  const figures = html(
    "div.figures",
    html("p.measured", { "data-trouble": trouble }, html("b", measured), html("span", loop().unit)),
    html(
      "span.tag",
      { "data-mode": () => loop().mode },
      () => MODES[loop().mode] ?? word("mode", loop().mode),
    ),
    html(
      "a.button.quiet",
      { href: trendLink(recorded), "aria-label": say("Trend of {label}", { label: loop().label }) },
      icon("trends"),
    ),
  );
  const bars = html(
    "div.bars",
    html("span", say("Measured")),
    gauge({
      scale,
      normal,
      limits: limits.map((limit) => limit.value),
      value: () => loop().measurement,
      setpoint: () => loop().setpoint,
    }),
    html("b"),
    html("span", say("Output")),
    gauge({ scale: outputScale(name), fill: true, value: () => loop().output }),
    html("b", () => `${number(loop().output)} ${setting("output")?.unit ?? "%"}`),
  );
  return html(
    "div.faceplate",
    { "data-loop": name },
    html(
      "div",
      figures,
      sparkline(
        () => recent[measurement],
        () => loop().setpoint,
      ),
    ),
    html("div", bars, html("p.in-control", { "data-override": () => Boolean(loop().override) }, inControl)),
    html(
      "div",
      offered(`${name}.mode`),
      offered(`${name}.setpoint`, say("Setpoint"), { steps: true }),
      manualOutput(name),
    ),
    engineers(name, tuning),
  );
}

function outputScale(name) {
  const { unit = "%", low, high } = live.status.settings[`${name}.output`] ?? {};
  return unit === "%" ? [0, 100] : [low, high];
}

function engineers(name, open) {
  const terms = Object.entries(TERMS).map(([key, label]) =>
    html(
      "div",
      html("dt", label),
      html("dd", () => signed(live.status.loops[name].terms[key], 1)),
    ),
  );
  return html(
    "details",
    { open, hidden: () => !may("engineer") },
    html("summary", say("Tuning")),
    html("dl.terms", terms),
    html(
      "div.controls.tuning",
      Object.entries(TUNING).map(([key, label]) => offered(`${name}.${key}`, label)),
    ),
  );
}

function manualOutput(name) {
  const control = offered(`${name}.output`, say("Manual output"), { steps: true });
  const automatic = () => live.status.settings[`${name}.mode`]?.value !== "manual";
  return control && html("div", { hidden: automatic }, control);
}

export function faceplateDialog(name) {
  const box = docked(live.status.loops[name].label);
  box.append(faceplate(name, recentHistory(box, measurementsOf(name)), { tuning: true }));
}

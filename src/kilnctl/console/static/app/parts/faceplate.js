// One loop: what it measures, wants and does, why, and its controls.

import { html } from "../dom.js";
import { number, signed, words } from "../format.js";
import { live } from "../live.js";
import { settingControl } from "./commands.js";
import { dialog } from "./dialogs.js";
import { gauge } from "./gauge.js";
import { icon } from "./icons.js";
import { about, reading, trendLink, troubleOf } from "./signals.js";
import { recentHistory, sparkline } from "./sparkline.js";

const TERMS = { p: "P", i: "I", d: "D", feed_forward: "Feed-fwd" };
const TUNING = { gain: "Gain", integral: "Integral", derivative: "Derivative" };
const MODES = { tracking: "PLC" };

export const offered = (name, caption) => name in live.status.settings && settingControl(name, caption);

export function faceplate(name, recent, { tuning = false } = {}) {
  const loop = () => live.status.loops[name];
  const { measurement } = live.plant.loops[name];
  const { scale, normal, limits, decimals } = about(measurement);
  const inControl = () => {
    const { override, mode } = loop();
    if (override) return `Override: ${live.status.loops[override]?.label ?? words(override)}`;
    return (
      {
        auto: "Its own PID is in control",
        manual: "The operator is in control",
        tracking: "Following the PLC",
      }[mode] ?? "No good measurement"
    );
  };
  const terms = Object.entries(TERMS).map(([key, label]) =>
    html(
      "div",
      html("dt", label),
      html("dd", () => signed(loop().terms[key], 1)),
    ),
  );
  return html(
    "div.faceplate",
    { "data-loop": name },
    html(
      "div.figures",
      html(
        "p.measured",
        { "data-trouble": () => troubleOf(measurement) },
        html("b", () => reading(measurement)),
        html("span", loop().unit),
      ),
      html("span.tag", { "data-mode": () => loop().mode }, () => MODES[loop().mode] ?? words(loop().mode)),
      html(
        "a.button.quiet",
        {
          href: trendLink([measurement, `${name}_setpoint`, `${name}_output`]),
          "aria-label": `Trend of ${loop().label}`,
        },
        icon("trends"),
      ),
    ),
    sparkline(
      () => recent[measurement],
      () => loop().setpoint,
    ),
    html(
      "div.bars",
      html("span", "Setpoint"),
      gauge({
        scale,
        normal,
        limits: limits.map((limit) => limit.value),
        value: () => loop().measurement,
        setpoint: () => loop().setpoint,
      }),
      html("b", () => number(loop().setpoint, decimals)),
      html("span", "Output"),
      gauge({ scale: [0, 100], fill: true, value: () => loop().output }),
      html("b", () => `${number(loop().output)} %`),
    ),
    html("p.in-control", { "data-override": () => Boolean(loop().override) }, inControl),
    html("dl.terms", terms),
    html(
      "div.controls",
      offered(`${name}.setpoint`, "Setpoint"),
      offered(`${name}.mode`),
      manualOutput(name),
    ),
    html(
      "details",
      { open: tuning },
      html("summary", "Tuning"),
      html(
        "div.controls.tuning",
        Object.entries(TUNING).map(([key, label]) => offered(`${name}.${key}`, label)),
      ),
    ),
  );
}

function manualOutput(name) {
  const control = offered(`${name}.output`, "Manual output");
  return (
    control &&
    html("div.whole-row", { hidden: () => live.status.settings[`${name}.mode`].value !== "manual" }, control)
  );
}

export function faceplateDialog(name) {
  const box = dialog(live.status.loops[name].label);
  box.append(faceplate(name, recentHistory(box, [live.plant.loops[name].measurement]), { tuning: true }));
}

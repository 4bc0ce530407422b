// What any page needs to know about a signal: its text, its limits, and whether it is in trouble.

import { number } from "../format.js";
import { live, valueOf } from "../live.js";
import { standingAlarms } from "./banner.js";

export const POLLUTANTS = { co: "CO", nox: "NOx", so2: "SO₂", hcl: "HCl", hf: "HF", toc: "TOC", dust: "Dust" };

export const about = (name) => live.plant.signals[name];

/** A value that cannot be trusted shows its quality in place of a number. */
export function reading(name, decimals = about(name).decimals) {
  const { value, quality } = live.status.signals[name] ?? { quality: "missing" };
  if (value == null) return quality === "calibrating" ? "CAL" : quality.toUpperCase();
  return `${quality === "over_range" ? ">" : ""}${number(value, decimals)}`;
}

export const unitOf = (name) => (valueOf(name) == null ? "" : about(name).unit);

export const alarmOn = (...names) =>
  standingAlarms().find((alarm) => alarm.active && alarm.signals.some((name) => names.includes(name)));

/** An alarm's priority, "unknown", or null when all is well. */
export const troubleOf = (name) => (valueOf(name) == null ? "unknown" : (alarmOn(name)?.priority ?? null));

/** How far along a scale `value` lies, from 0 to 1. */
export const along = (value, [low, high]) => Math.round(Math.min(Math.max((value - low) / (high - low), 0), 1) * 500) / 500;

export function trendLink(signals, { around, ...window } = {}) {
  if (around) Object.assign(window, { from: Math.floor(around) - 600, to: Math.floor(around) + 300 });
  const known = signals.filter(about);
  return `#/trends?${new URLSearchParams({ ...(known.length ? { signals: known.join(",") } : {}), ...window })}`;
}

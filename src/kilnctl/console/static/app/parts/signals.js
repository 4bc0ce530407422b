// What any page needs to know about a signal: its text, its limits, and whether it is in trouble.

import { number, seconds } from "../format.js";
import { live, valueOf } from "../live.js";
import { say } from "../words.js";
import { permitState, standingAlarms } from "./banner.js";

const QUALITIES = { bad: say("BAD"), stale: say("STALE"), calibrating: say("CAL"), missing: say("MISSING") };

export const pollutantLabel = (name) => live.plant.pollutants[name]?.label.replace("O2", "O₂") ?? name;

export const about = (name) => live.plant.signals[name];

/** As `about`, but a pollutant is in the unit of its limits. `factor` takes a value to that unit. */
export function asShown(name) {
  const { unit, per_mg: factor = 1 } = live.plant.pollutants[name.match(/^stack_(.+)/)?.[1]] ?? {};
  if (factor === 1) return { ...about(name), factor };
  const { decimals, scale, limits } = about(name);
  return {
    ...about(name),
    factor,
    unit,
    decimals: Math.max(decimals - Math.round(Math.log10(factor)), 0),
    scale: scale.map((end) => end * factor),
    limits: limits.map((limit) => ({ ...limit, value: limit.value * factor })),
  };
}

/** A value that cannot be trusted shows its quality in place of a number. */
export function reading(name, decimals = asShown(name).decimals) {
  const { value, quality } = live.status.signals[name] ?? { quality: "missing" };
  if (value == null) return QUALITIES[quality] ?? QUALITIES.bad;
  return `${quality === "over_range" ? ">" : ""}${number(value * asShown(name).factor, decimals)}`;
}

export const unitOf = (name) => (valueOf(name) == null ? "" : asShown(name).unit);

const pastLimit = (name) =>
  about(name)?.limits.some(({ value, trips }) =>
    trips === "below" ? valueOf(name) < value : trips && valueOf(name) > value,
  );

/** An alarm may watch several signals. If some of them are plainly at fault, the others are left unmarked. */
function culprits({ signals }) {
  const plain = signals.filter((name) => valueOf(name) == null || pastLimit(name));
  return plain.length ? plain : signals;
}

export const alarmOn = (...names) =>
  standingAlarms().find((alarm) => alarm.active && culprits(alarm).some((name) => names.includes(name)));

/** An alarm's priority, "unknown", or null when all is well. */
export function troubleOf(name) {
  if (valueOf(name) == null) return "unknown";
  return alarmOn(name)?.priority ?? (permitState() === "tripped" && pastLimit(name) ? "high" : null);
}

/** How far along a scale `value` lies, from 0 to 1. */
export const along = (value, [low, high]) =>
  Math.round(Math.min(Math.max((value - low) / (high - low), 0), 1) * 500) / 500;

export const trendLink = (signals, window = {}) => `#/trends?${new URLSearchParams({ signals, ...window })}`;

/** The trend around something that happened at `time`; of the usual signals, if none lies behind it. */
export function eventLink(signals, time) {
  const known = signals.filter((name) => Object.hasOwn(live.plant.signals, name));
  return trendLink(known.length ? [...known.slice(0, 7), "permit"] : [], {
    from: seconds(time) - 600,
    to: seconds(time) + 300,
  });
}

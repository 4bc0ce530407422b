// Numbers and times as people read them. Times are the site's, wherever the browser is.

import { live } from "./live.js";
import { language, plainWord, say, wording } from "./words.js";

const UNKNOWN = "– –";

export function number(value, decimals = 0) {
  if (value == null) return UNKNOWN;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const sign = value < 0 && Number(value.toFixed(decimals)) !== 0 ? "−" : "";
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") : whole;
  return `${sign}${grouped}${fraction ? `${wording.decimal_mark}${fraction}` : ""}`;
}

export const signed = (value, decimals) => `${value > 0 ? "+" : ""}${number(value, decimals)}`;

/** As many digits as matter, for a figure whose size is not known beforehand. */
export const figure = (value) =>
  value == null ? UNKNOWN : String(Number(value.toPrecision(6))).replace(".", wording.decimal_mark);

export function typedNumber(text) {
  const plain = text
    .trim()
    .replace(/(?<=\d)\s(?=\d{3}\b)/g, "")
    .replace("−", "-")
    .replace(",", ".");
  return /^[+-]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : NaN;
}

export const unit = (name) => plainWord("unit", name);

export const decimalsFor = (value) => (Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 5 ? 1 : 2);

export function duration(seconds) {
  if (seconds < 120) return say("{seconds} s", { seconds: Math.ceil(seconds) });
  const minutes = Math.round(seconds / 60);
  if (minutes < 120) return say("{minutes} min", { minutes });
  if (minutes >= 2880) return say("{days} d", { days: Math.round(minutes / 1440) });
  const hours = Math.floor(minutes / 60);
  return minutes % 60
    ? say("{hours} h {minutes} min", { hours, minutes: minutes % 60 })
    : say("{hours} h", { hours });
}

export const seconds = (iso) => Date.parse(iso) / 1000;
export const iso = (time) => new Date(Math.floor(time) * 1000).toISOString().replace(".000", "");

let siteClock;

/** "2026-03-02 08:30:00", which is how Swedish writes it. */
export function siteTime(time) {
  siteClock ??= new Intl.DateTimeFormat("sv-SE", {
    timeZone: live.plant.timezone,
    dateStyle: "short",
    timeStyle: "medium",
  });
  return siteClock.format(time * 1000);
}

const ordered = (pattern, text) =>
  pattern.replace(/%[Ymd]/g, (part) => text.slice(0, 10).split("-")["Ymd".indexOf(part[1])]);

export const day = (isoDate) => ordered(wording.day, isoDate);
export const month = (isoMonth) => ordered(wording.month, isoMonth);
export const date = (time) => day(siteTime(time));
export const dateTime = (time) => `${date(time)} ${clock(time)}`;
export const clock = (time) => siteTime(time).slice(11);
export const minute = (time) => clock(time).slice(0, 5);

const namedMonth = new Intl.DateTimeFormat(language, { timeZone: "UTC", dateStyle: "medium" });

/** What a date field holds, with its month named. The field itself follows the browser, and may say 03/02 or 02/03. */
export function spelledOut(value) {
  const [isoDate, time] = value.split("T");
  const midnight = Date.parse(isoDate);
  if (Number.isNaN(midnight)) return null;
  return [namedMonth.format(midnight), time].filter(Boolean).join(", ").replaceAll(" ", "\u00a0");
}

/** Seconds by which the site's clocks are ahead of UTC at `time`. */
export const zoneOffset = (time) => seconds(`${siteTime(time).replace(" ", "T")}Z`) - Math.floor(time);

/** The time at which the site's clocks show what a datetime-local field holds. */
export function fromSiteClock(text) {
  const asUtc = seconds(`${text}Z`);
  return asUtc - zoneOffset(asUtc - zoneOffset(asUtc));
}

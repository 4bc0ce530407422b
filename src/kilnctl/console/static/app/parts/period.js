// A month or a year on the site's calendar, with the buttons that step through them.

import { html } from "../dom.js";
import { month, siteTime } from "../format.js";
import { now } from "../live.js";
import { say } from "../words.js";
import { icon } from "./icons.js";

const monthsSinceYearZero = (day) => day.slice(0, 4) * 12 + (day.slice(5, 7) - 1);
const dayOf = (months, day) =>
  new Date(Date.UTC(0 | (months / 12), months % 12, day)).toISOString().slice(0, 10);

/** Until someone steps, it follows today. `changed` is called after each step. */
export function periodPicker(changed) {
  let [chosen, months] = [null, 1];
  const present = () => monthsSinceYearZero(siteTime(now()));
  const first = () => Math.floor((chosen ?? present()) / months) * months;
  const step = (by) => () => {
    chosen = first() + by * months;
    if (chosen + months > present()) chosen = null;
    changed();
  };
  const title = () => (months === 1 ? month(dayOf(first(), 1).slice(0, 7)) : dayOf(first(), 1).slice(0, 4));
  const later = {
    "aria-label": say("Later"),
    onclick: step(1),
    disabled: () => first() + months > present(),
  };
  return {
    element: html(
      "div.period",
      html("button", { "aria-label": say("Earlier"), onclick: step(-1) }, icon("earlier")),
      html("b", { "aria-live": "polite" }, title),
      html("button", later, icon("later")),
    ),
    query: () => ({ from: dayOf(first(), 1), to: dayOf(first() + months, 0) }),
    isYear: () => months > 1,
    showYear: () => ((months = 12), changed()),
    showMonth(day) {
      [months, chosen] = [1, day ? monthsSinceYearZero(day) : chosen];
      changed();
    },
  };
}

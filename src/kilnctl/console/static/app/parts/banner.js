// On every page: are we charging, and what is the most urgent alarm?

import { each, html } from "../dom.js";
import { clock, seconds } from "../format.js";
import { live } from "../live.js";
import { say } from "../words.js";
import { acknowledgeButton } from "./acknowledge.js";
import { icon, PRIORITIES, priorityMark } from "./icons.js";
import { manualLink } from "./manual-link.js";

export const standingAlarms = () => live.status.alarms.filter((alarm) => alarm.shelved_s == null);

/** "permitted"; "tripped" when something is wrong; or "waiting", as on a plant at rest or warming up. */
export const permitState = () => live.status.permit_state;

export const permitIcon = () =>
  icon(() => ({ permitted: "tick", tripped: "cross", waiting: "pause" })[permitState()]);

/** What was, and what is. */
export const alarmText = ({ active, text, now }) =>
  [text, now || (!active && say("back to normal"))].filter(Boolean).join(" · ");

function headline(alarm) {
  return html(
    "div.headline",
    { "data-cleared": () => !alarm().active },
    priorityMark(
      () => alarm().priority,
      () => !alarm().acknowledged,
    ),
    html(
      "a",
      { href: "#/alarms" },
      html("b", () => alarm().label),
      html("span", () => `${clock(seconds(alarm().since))} · ${alarmText(alarm())}`),
    ),
    manualLink(alarm().name),
    acknowledgeButton(alarm),
  );
}

export function banner() {
  const top = () => {
    const unheard = standingAlarms().filter((alarm) => !alarm.acknowledged);
    const alarms = unheard.length ? unheard : standingAlarms();
    return (
      alarms.find(
        ({ name, priority, active }) =>
          name === live.status.first_out && priority === alarms[0].priority && active === alarms[0].active,
      ) ?? alarms[0]
    );
  };
  const counts = PRIORITIES.map((priority) => {
    const count = () =>
      standingAlarms().filter((alarm) => alarm.active && alarm.priority === priority).length;
    return html(
      "span",
      { "data-none": () => !count() },
      priorityMark(() => priority),
      count,
    );
  });
  const shelved = () => live.status.alarms.length - standingAlarms().length;
  return html(
    "section.banner",
    { "aria-label": say("Alarm banner"), "data-priority": () => top()?.active && top().priority },
    html("a.permit-chip", { href: "#/overview", "data-permit": permitState }, permitIcon(), () =>
      live.status.charge_permit ? say("Permit on") : say("Permit off"),
    ),
    html("p.calm", { hidden: () => Boolean(top()) }, say("No alarms")),
    each(
      html("div.top", { "aria-live": "assertive" }),
      () => (top() ? [top()] : []),
      (alarm) => alarm.name,
      headline,
    ),
    html(
      "a.counts",
      { href: "#/alarms" },
      counts,
      html("span", { hidden: () => !shelved() }, () => say("{count} shelved", { count: shelved() })),
    ),
  );
}

// On every page: are we charging, and what is the most urgent alarm?

import { each, html } from "../dom.js";
import { clock, seconds } from "../format.js";
import { live } from "../live.js";
import { commandButton, sendAtOnce } from "./commands.js";
import { icon, PRIORITIES, priorityMark } from "./icons.js";

export const standingAlarms = () => live.status.alarms.filter((alarm) => alarm.shelved_s == null);

/** "permitted"; "tripped" when something is wrong; or "waiting", as on a plant at rest or warming up. */
export function permitState() {
  const { charge_permit, blocked_by, first_out, state } = live.status;
  if (charge_permit) return "permitted";
  return state === "emergency" || (blocked_by.length && (first_out || state === "running"))
    ? "tripped"
    : "waiting";
}

export const permitIcon = () =>
  icon(() => ({ permitted: "tick", tripped: "cross", waiting: "pause" })[permitState()]);

export const acknowledgeButton = (alarm) =>
  commandButton("Acknowledge", () => sendAtOnce({ action: "ack", target: alarm().name }), {
    hidden: () => alarm().acknowledged,
  });

function headline(alarm) {
  return html(
    "div.headline",
    priorityMark(
      () => alarm().priority,
      () => !alarm().acknowledged,
    ),
    html(
      "a",
      { href: "#/alarms" },
      html("b", () => alarm().label),
      html(
        "span",
        () => `${clock(seconds(alarm().since))} · ${alarm().active ? alarm().text : "back to normal"}`,
      ),
    ),
    acknowledgeButton(alarm),
  );
}

export function banner() {
  const top = () => {
    const unheard = standingAlarms().filter((alarm) => !alarm.acknowledged);
    const alarms = unheard.length ? unheard : standingAlarms();
    return (
      alarms.find(
        ({ name, priority }) => name === live.status.first_out && priority === alarms[0].priority,
      ) ?? alarms[0]
    );
  };
  const counts = PRIORITIES.map((priority) => {
    const count = () => standingAlarms().filter((alarm) => alarm.priority === priority).length;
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
    { "aria-label": "Alarm banner", "data-priority": () => top()?.priority },
    html("a.permit-chip", { href: "#/overview", "data-permit": permitState }, permitIcon(), () =>
      live.status.charge_permit ? "Permit on" : "Permit off",
    ),
    html("p.calm", { hidden: () => Boolean(top()) }, "No alarms"),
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
      html("span", { hidden: () => !shelved() }, () => `${shelved()} shelved`),
    ),
  );
}

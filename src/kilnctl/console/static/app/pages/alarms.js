import { each, html } from "../dom.js";
import { dateTime, duration, seconds } from "../format.js";
import { live } from "../live.js";
import { acknowledgeButton, standingAlarms } from "../parts/banner.js";
import { commandButton, confirmCommand, sendAtOnce } from "../parts/commands.js";
import { field } from "../parts/dialogs.js";
import { icon, priorityMark } from "../parts/icons.js";
import { journal } from "../parts/journal.js";
import { panel } from "../parts/panel.js";
import { eventLink } from "../parts/signals.js";

const SHELVING_S = [900, 3600, 14_400];

function shelve({ name, label }) {
  const longest = live.plant.longest_shelving_s;
  const choices = [...SHELVING_S.filter((span) => span < longest), longest].map((value) =>
    html("option", { value }, duration(value)),
  );
  const content = [
    html(
      "p",
      "It stays silent and out of the banner, and then comes back by itself. No interlock is affected.",
    ),
    field("For", html("select", { name: "value" }, choices)),
  ];
  confirmCommand(
    `Shelve “${label}”?`,
    content,
    "Shelve",
    { action: "shelve", target: name },
    { needsReason: true },
  );
}

function row(alarm) {
  const shelved = () => alarm().shelved_s != null;
  const waiting = () => !alarm().acknowledged && !shelved();
  const state = () => {
    if (shelved()) return `Shelved, ${duration(alarm().shelved_s)} left`;
    return `${alarm().active ? "Active" : "Back to normal"}, ${alarm().acknowledged ? "acknowledged" : "not acknowledged"}`;
  };
  return html(
    "li.alarm",
    { "data-alarm": alarm().name, "data-priority": () => alarm().priority, "data-waiting": waiting },
    priorityMark(() => alarm().priority, waiting),
    html(
      "div.what",
      html("h3", () => alarm().label, html("span.tag", state)),
      html(
        "p",
        html("span.muted", () => dateTime(seconds(alarm().since))),
        " · ",
        () => alarm().text,
      ),
      html("p.help", html("b", "What to do: "), () => alarm().action),
    ),
    html(
      "div.actions",
      html("a.button", { href: () => eventLink(alarm().signals, alarm().since) }, icon("trends"), "Trend"),
      commandButton("Shelve", () => shelve(alarm()), { hidden: () => shelved() || !alarm().shelvable }),
      commandButton("Unshelve", () => sendAtOnce({ action: "unshelve", target: alarm().name }), {
        hidden: () => !shelved(),
      }),
      acknowledgeButton(alarm),
    ),
  );
}

export function alarmsPage() {
  const alarms = () => [
    ...standingAlarms(),
    ...live.status.alarms.filter((alarm) => alarm.shelved_s != null),
  ];
  const all = commandButton("Acknowledge all", () => sendAtOnce({ action: "ack" }), {
    enabled: () => standingAlarms().some((alarm) => !alarm.acknowledged),
  });
  return html(
    "div.page.alarms",
    panel(
      "standing",
      "Alarms now",
      all,
      html(
        "p.empty",
        { hidden: () => alarms().length > 0 },
        icon("tick"),
        "No alarm is active, unacknowledged or shelved.",
      ),
      each(
        html("ul.scroll", { tabindex: 0, "aria-label": "Alarms now", hidden: () => !alarms().length }),
        alarms,
        (alarm) => alarm.name,
        row,
      ),
    ),
    journal("Journal", {
      "Alarms and trips": ["alarm", "trip", "clear", "permit"],
      Alarms: ["alarm"],
      Trips: ["trip", "clear"],
    }),
  );
}

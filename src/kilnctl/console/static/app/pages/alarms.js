import { each, html, refresh } from "../dom.js";
import { clock, date, duration, seconds } from "../format.js";
import { live } from "../live.js";
import { acknowledgeButton, occurrence, steady } from "../parts/acknowledge.js";
import { alarmText } from "../parts/banner.js";
import { commandButton, confirmCommand, send, sendAtOnce, trustButton } from "../parts/commands.js";
import { field, toast } from "../parts/dialogs.js";
import { icon, PRIORITIES, priorityMark } from "../parts/icons.js";
import { journal } from "../parts/journal.js";
import { manualLink } from "../parts/manual-link.js";
import { panel } from "../parts/panel.js";
import { eventLink } from "../parts/signals.js";
import { plural, say } from "../words.js";

const SHELVING_S = [900, 3600, 14_400];
const isShelved = (alarm) => alarm.shelved_s != null;
const rank = (alarm) => PRIORITIES.indexOf(alarm.priority);
const FILTERS = [
  [say("All alarms"), () => true],
  [say("Not acknowledged"), (alarm) => !alarm.acknowledged],
  [say("Active"), (alarm) => alarm.active],
  [say("Shelved"), isShelved],
  [say("High priority"), (alarm) => rank(alarm) === 0],
  [say("High and medium"), (alarm) => rank(alarm) <= 1],
];
const ORDERS = [
  [say("Most urgent first"), () => 0],
  [say("Newest first"), (a, b) => seconds(b.since) - seconds(a.since)],
  [say("Oldest first"), (a, b) => seconds(a.since) - seconds(b.since)],
  [say("By priority"), (a, b) => rank(a) - rank(b)],
];

function shelve({ name, label }) {
  const longest = live.plant.longest_shelving_s;
  const choices = [...SHELVING_S.filter((span) => span < longest), longest].map((value) =>
    html("option", { value }, duration(value)),
  );
  const content = [
    html(
      "p",
      say("It stays silent and out of the banner, and then comes back by itself. No interlock is affected."),
    ),
    field(say("For"), html("select", { name: "value" }, choices)),
  ];
  confirmCommand(
    say("Shelve “{label}”?", { label }),
    content,
    say("Shelve"),
    { action: "shelve", target: name },
    { needsReason: true },
  );
}

function state(alarm) {
  if (isShelved(alarm)) return say("Shelved, {time} left", { time: duration(alarm.shelved_s) });
  if (!alarm.active && alarm.now) return say("Suppressed, not acknowledged");
  if (!alarm.active) return say("Back to normal, not acknowledged");
  return alarm.acknowledged ? say("Active, acknowledged") : say("Active, not acknowledged");
}

function shelving({ shelved_by: who, shelved_reason: reason }) {
  if (!who) return "";
  return reason ? say("Shelved by {who}: {reason}", { who, reason }) : say("Shelved by {who}", { who });
}

function row(alarm, place) {
  const shelved = () => isShelved(alarm());
  const waiting = () => !alarm().acknowledged && !shelved();
  const [family, signal] = alarm().name.split(".");
  return html(
    "li.alarm",
    {
      "data-alarm": alarm().name,
      "data-priority": () => alarm().priority,
      "data-waiting": waiting,
      "data-cleared": () => !alarm().active,
    },
    priorityMark(() => alarm().priority, waiting),
    html(
      "time",
      html("b", () => clock(seconds(alarm().since))),
      html("span.muted", () => date(seconds(alarm().since))),
    ),
    html(
      "div.which",
      html(
        "h3",
        () => alarm().label,
        html("span.tag", { hidden: () => alarm().name !== live.status.first_out }, say("First out")),
      ),
      html("p.muted", () => state(alarm())),
    ),
    html(
      "div.what",
      html("p", () => (shelved() ? shelving(alarm()) : alarmText(alarm()))),
      html(
        "p.help",
        { hidden: () => !alarm().active },
        html("b", say("What to do:")),
        " ",
        () => alarm().action,
      ),
    ),
    html(
      "div.actions",
      family === "suspect" && Object.hasOwn(live.plant.signals, signal) && trustButton(signal),
      acknowledgeButton(alarm, place),
      commandButton(say("Shelve"), () => shelve(alarm()), { hidden: () => shelved() || !alarm().shelvable }),
      commandButton(say("Unshelve"), () => sendAtOnce({ action: "unshelve", target: alarm().name }), {
        hidden: () => !shelved(),
      }),
      html(
        "a.button.quiet",
        {
          href: () => eventLink(alarm().signals, alarm().since),
          "aria-label": say("Trend"),
          title: say("Trend"),
        },
        icon("trends"),
      ),
      manualLink(alarm().name),
    ),
  );
}

function chooser(label, options) {
  const select = html(
    "select",
    { "aria-label": label, onchange: refresh },
    options.map(([text]) => html("option", text)),
  );
  return [select, () => options[select.selectedIndex][1]];
}

export function alarmsPage() {
  const [filters, filter] = chooser(say("Which alarms"), FILTERS);
  const [orders, order] = chooser(say("Order"), ORDERS);
  const find = html("input", {
    type: "search",
    placeholder: say("Find"),
    "aria-label": say("Find"),
    oninput: refresh,
  });
  const found = ({ label, text }) =>
    `${label} ${text}`.toLowerCase().includes(find.value.trim().toLowerCase());
  const alarms = () => live.status.alarms.filter(filter()).filter(found).sort(order());

  // Only an alarm whose row has been in sight, and for long enough, is among "all".
  const [inSight, read] = [new Set(), new Set()];
  const sight = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries)
        inSight[isIntersecting ? "add" : "delete"](target.dataset.alarm);
      refresh();
    },
    { threshold: 0.5 },
  );
  const watchedRow = (alarm) => {
    const element = row(alarm, () => alarms().findIndex(({ name }) => name === alarm().name));
    const shown = steady(() => `${occurrence(alarm())} ${inSight.has(alarm().name)}`);
    const noted = () => void (shown() && inSight.has(alarm().name) && read.add(occurrence(alarm())));
    element.append(html("span", { hidden: true }, noted));
    sight.observe(element);
    return element;
  };
  const waiting = () => alarms().filter((alarm) => !alarm.acknowledged);
  const seen = () => waiting().filter((alarm) => read.has(occurrence(alarm)));
  const acknowledgeAll = async () => {
    const [names, left] = [seen().map(({ name }) => name), waiting().length - seen().length];
    const refused = (await Promise.all(names.map((target) => send({ action: "ack", target })))).find(
      ({ ok }) => !ok,
    );
    if (refused) return toast(false, "", refused.text);
    const done = plural("acknowledged {count} alarm.", "acknowledged {count} alarms.", names.length);
    const unread = plural("{count} more has not been on show.", "{count} more have not been on show.", left);
    toast(true, say("Accepted:"), left ? `${done} ${unread}` : done);
  };
  const all = commandButton(say("Acknowledge all"), ({ detail }) => detail < 2 && acknowledgeAll(), {
    enabled: () => seen().length > 0,
  });
  const title = () => {
    const [shown, all] = [alarms().length, live.status.alarms.length];
    return shown === all ? say("Alarms now") : say("Alarms now: {shown} of {all}", { shown, all });
  };
  return html(
    "div.page.alarms",
    panel(
      "standing",
      title,
      html("div.toolbar", find, filters, orders, all),
      html(
        "p.empty",
        { hidden: () => live.status.alarms.length > 0 },
        icon("tick"),
        say("No alarm is active, unacknowledged or shelved."),
      ),
      each(
        html("ul.scroll", { tabindex: 0, "aria-label": say("Alarms now"), hidden: () => !alarms().length }),
        alarms,
        (alarm) => alarm.name,
        watchedRow,
      ),
    ),
    journal(say("Journal"), {
      [say("Alarms and trips")]: ["alarm", "trip", "clear", "permit"],
      [say("Alarms")]: ["alarm"],
      [say("Trips")]: ["trip", "clear"],
    }),
  );
}

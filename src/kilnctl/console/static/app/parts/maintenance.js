// Putting analysers in maintenance, and saying on every page that they are.

import { html } from "../dom.js";
import { minute, seconds } from "../format.js";
import { live } from "../live.js";
import { say } from "../words.js";
import { confirmCommand } from "./commands.js";
import { choiceField } from "./form.js";

const MINUTES = [10, 20, 30, 60, 90, 120, 180, 240];

export const inMaintenance = () => live.status.maintenance ?? {};
export const maintenanceEnds = (name) => minute(seconds(inMaintenance()[name].until));

/** `analysers` are [name, label] pairs. */
export function beginMaintenance(analysers) {
  const times = MINUTES.map((minutes) => [String(minutes * 60), say("{minutes} min", { minutes })]);
  const content = [
    html(
      "p",
      say(
        "Its readings are kept out of the means, until it ends by itself. While waste burns, that counts as an outage.",
      ),
    ),
    choiceField("target", say("Analyser"), [...analysers, ["all", say("All analysers")]]),
    choiceField("value", say("For how long"), times, { value: "1800" }),
  ];
  confirmCommand(say("Analyser maintenance"), content, say("Begin"), { action: "maintain" }, { needsReason: true });
}

export function endMaintenance(name) {
  const question = html("p", say("Its readings count again at once. Shut off the test gas first."));
  const title = say("End the maintenance of {analyser}?", { analyser: inMaintenance()[name].label });
  confirmCommand(title, question, say("End maintenance"), { action: "maintain", target: name, value: 0 });
}

export function maintenanceNotice() {
  const text = () => {
    const works = Object.values(inMaintenance());
    if (!works.length) return "";
    return say("In maintenance until {time}, and not measuring: {analysers}.", {
      time: minute(Math.max(...works.map(({ until }) => seconds(until)))),
      analysers: works.map(({ label }) => label).join(", "),
    });
  };
  return html("p.notice", { hidden: () => !text() }, html("a", { href: "#/records" }, text));
}

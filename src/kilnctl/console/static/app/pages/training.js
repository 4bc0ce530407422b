// The demo's panel. It acts on the simulated plant; the controller only finds out through its sensors.

import { request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { dialog, toast } from "../parts/dialogs.js";
import { icon } from "../parts/icons.js";
import { plural, say } from "../words.js";

const SPEEDS = [1, 5, 20, 100];

export function trainingPanel() {
  let simulator = { menu: [], faults: [], speed: 1 };
  const ask = async (method, path, body) => {
    const answer = await request(method, path, { body });
    if (answer.ok) simulator = answer.body;
    else if (method !== "GET") toast(false, say("The simulator refused."), answer.body.detail);
    refresh();
    return answer.ok;
  };

  const open = () => {
    const inject = async ({ label, change }) => {
      if (!(await ask("POST", "simulator/faults", { change }))) return;
      box.close();
      toast(true, say("Simulated:"), label);
    };
    const speeds = SPEEDS.map((speed) =>
      html(
        "button",
        {
          "aria-pressed": () => simulator.speed === speed,
          onclick: () => ask("PUT", "simulator/speed", { speed }),
        },
        `${speed}×`,
      ),
    );
    const box = dialog(
      say("Simulator"),
      html(
        "p.muted",
        say(
          "No real plant is connected. Break something, and watch what the controller does: it only finds out through its sensors.",
        ),
      ),
      html("h3", say("Speed")),
      html("div.segments", { role: "group", "aria-label": say("Speed") }, speeds),
      html("h3", say("Make something happen")),
      each(
        html("div.menu"),
        () => simulator.menu,
        (entry) => entry.label,
        (entry) => html("button", { onclick: () => inject(entry()) }, entry().label),
      ),
      html("h3", say("In force")),
      html("p.muted", { hidden: () => simulator.faults.length > 0 }, say("Nothing. The plant is healthy.")),
      each(
        html("ul.faults"),
        () => simulator.faults,
        String,
        (fault) => html("li", fault()),
      ),
      html(
        "button",
        { disabled: () => !simulator.faults.length, onclick: () => ask("DELETE", "simulator/faults") },
        say("Mend everything"),
      ),
    );
    box.classList.add("drawer");
  };

  const summary = () => {
    const { faults, speed } = simulator;
    const state = faults.length
      ? plural("{count} fault in force", "{count} faults in force", faults.length)
      : say("Try a fault");
    return speed === 1 ? state : `${speed ? `${speed}×` : say("Full speed")} · ${state}`;
  };
  const button = html(
    "button.simulation",
    { onclick: open },
    icon("training"),
    html("span", html("b", say("SIMULATION")), html("small", summary)),
  );
  poll(button, 2000, () => ask("GET", "simulator"));
  return button;
}

// The demo's panel. It acts on the simulated plant; the controller only finds out through its sensors.

import { request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { dialog, toast } from "../parts/dialogs.js";
import { icon } from "../parts/icons.js";

const SPEEDS = [1, 5, 20, 100];

export function trainingPanel() {
  let simulator = { menu: [], faults: [], speed: 1 };
  const ask = async (method, path, body) => {
    const answer = await request(method, path, { body });
    if (answer.ok) simulator = answer.body;
    else if (method !== "GET") toast(false, "The simulator refused.", answer.body.detail);
    refresh();
    return answer.ok;
  };

  const open = () => {
    const inject = async ({ label, change }) => {
      if (!(await ask("POST", "simulator/faults", { change }))) return;
      box.close();
      toast(true, "Simulated:", label);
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
      "Simulator",
      html(
        "p.muted",
        "No real plant is connected. Break something, and watch what the controller does: it only finds out through its sensors.",
      ),
      html("h3", "Speed"),
      html("div.segments", { role: "group", "aria-label": "Speed" }, speeds),
      html("h3", "Make something happen"),
      each(
        html("div.menu"),
        () => simulator.menu,
        (entry) => entry.label,
        (entry) => html("button", { onclick: () => inject(entry()) }, entry().label),
      ),
      html("h3", "In force"),
      html("p.muted", { hidden: () => simulator.faults.length > 0 }, "Nothing. The plant is healthy."),
      each(
        html("ul.faults"),
        () => simulator.faults,
        String,
        (fault) => html("li", fault()),
      ),
      html(
        "button",
        { disabled: () => !simulator.faults.length, onclick: () => ask("DELETE", "simulator/faults") },
        "Mend everything",
      ),
    );
    box.classList.add("drawer");
  };

  const summary = () => {
    const { faults, speed } = simulator;
    const state = faults.length
      ? `${faults.length} fault${faults.length > 1 ? "s" : ""} in force`
      : "Try a fault";
    return speed === 1 ? state : `${speed ? `${speed}×` : "Full speed"} · ${state}`;
  };
  const button = html(
    "button.simulation",
    { onclick: open },
    icon("training"),
    html("span", html("b", "SIMULATION"), html("small", summary)),
  );
  poll(button, 2000, () => ask("GET", "simulator"));
  return button;
}

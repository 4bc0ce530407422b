import { html } from "../dom.js";
import { number } from "../format.js";
import { live } from "../live.js";
import { faceplate, measurementsOf, offered } from "../parts/faceplate.js";
import { facts, panel } from "../parts/panel.js";
import { recentHistory } from "../parts/sparkline.js";
import { say, word } from "../words.js";

function plantSettings() {
  const status = () => live.status;
  const has = (name) => name in status().settings;
  const note = (text) => html("span.muted", text);
  return [
    has("feed_rate") &&
      panel(
        "settings",
        say("Feed rate"),
        note(() => say("allowed now: {rate} kg/h", { rate: number(status().feed_allowed) })),
        html("div.controls", offered("feed_rate", say("Asked for"), { steps: true })),
      ),
    has("drum.turn") &&
      panel(
        "settings",
        say("Drum"),
        note(() => status().sequence.drum),
        html(
          "div.controls",
          offered("drum.turn", say("Turns for")),
          offered("drum.rest", say("Rests for")),
          offered("drum.speed", say("Speed")),
        ),
      ),
    has("secondary_air.choice") &&
      panel(
        "settings",
        say("Secondary air holds"),
        note(say("mixed: the larger demand wins")),
        html("div.controls", offered("secondary_air.choice")),
      ),
  ];
}

export function loopsPage() {
  const names = Object.keys(live.status.loops);
  const page = html("div.page.loops", html("div.plant-settings", plantSettings()));
  if (!names.length) {
    const state = facts([say("Sequence"), () => word("state", live.status.state)]);
    page.append(
      panel(
        "none",
        say("The PLC keeps its own loops"),
        null,
        html("p", say("At this site kilnctl gives the permit to charge, and moves nothing else.")),
        state,
      ),
    );
    return page;
  }
  const recent = recentHistory(page, measurementsOf(...names));
  page.append(
    html(
      "div.faceplates",
      names.map((name) => panel("loop", live.status.loops[name].label, null, faceplate(name, recent))),
    ),
  );
  return page;
}

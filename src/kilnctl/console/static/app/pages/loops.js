import { html } from "../dom.js";
import { number, words } from "../format.js";
import { live } from "../live.js";
import { faceplate, offered } from "../parts/faceplate.js";
import { facts, panel } from "../parts/panel.js";
import { recentHistory } from "../parts/sparkline.js";

function plantSettings() {
  const status = () => live.status;
  const has = (name) => name in status().settings;
  const note = (text) => html("span.muted", text);
  return [
    has("feed_rate") &&
      panel(
        "settings",
        "Feed rate",
        note(() => `the governor allows ${number(status().feed_allowed)} kg/h`),
        html("div.controls", offered("feed_rate", "Asked for")),
      ),
    has("drum.turn") &&
      panel(
        "settings",
        "Drum",
        note(() => status().sequence.drum),
        html("div.controls", offered("drum.turn", "Turns for"), offered("drum.rest", "Rests for")),
      ),
    has("secondary_air.choice") &&
      panel(
        "settings",
        "Secondary air holds",
        note("mixed: the larger demand wins"),
        html("div.controls", offered("secondary_air.choice")),
      ),
  ];
}

export function loopsPage() {
  const names = Object.keys(live.status.loops);
  const page = html("div.page.loops", html("div.plant-settings", plantSettings()));
  if (!names.length) {
    const state = facts(["Sequence", () => words(live.status.state)]);
    page.append(
      panel(
        "none",
        "The PLC keeps its own loops",
        null,
        html("p", "At this site kilnctl gives the permit to charge, and moves nothing else."),
        state,
      ),
    );
    return page;
  }
  const recent = recentHistory(
    page,
    names.map((name) => live.plant.loops[name].measurement),
  );
  page.append(
    html(
      "div.faceplates",
      names.map((name) => panel("loop", live.status.loops[name].label, null, faceplate(name, recent))),
    ),
  );
  return page;
}

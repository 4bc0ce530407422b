// From the afterburner's outlet to the stack.

import { svg } from "../dom.js";
import { declared, live, valueOf } from "../live.js";
import { signalsOn } from "../parts/own-panels.js";
import { along, asShown, pollutantLabel, reading, trendLink, troubleOf } from "../parts/signals.js";
import { say } from "../words.js";
import { HOT_DUCT_Y } from "./furnace.js";
import { lineHeight, linesOf } from "./lettering.js";
import {
  alarmMark,
  at,
  box,
  caption,
  disc,
  duct,
  either,
  fan,
  fitted,
  flowMark,
  operable,
  percent,
  pipe,
  readout,
  shape,
  stateOf,
  text,
  valve,
  wordFor,
} from "./symbols.js";

const COLD_DUCT_Y = 350;

function coolingAndUrea() {
  const cooling = either("cooling_air_fan", "cooling_air_fan_run", "cooling_air_flow");
  const blowing = cooling === "cooling_air_fan_run" ? wordFor(cooling, say("On"), say("Off")) : percent(cooling);
  return [
    cooling && [
      pipe("M44 100v33"),
      at(44, 88, fan(cooling, "cooling", 17)),
      caption(50, 38, say("Cooling air"), blowing, { room: 98, grows: "up" }),
    ],
    declared("urea_rate") && [
      pipe("M52 246v-79"),
      box("steel.upright", 35, 240, 34, 44, 8),
      at(52, 208, valve("urea_rate", "urea", true)),
      caption(52, 304, say("Urea"), percent("urea_rate"), { room: 92 }),
    ],
  ];
}

function steamDrum() {
  const depth = () => 38 * along(valueOf("boiler_level") ?? 0, [0, 100]);
  return [
    shape("pipe", "M132 100v22M184 100v22"),
    pipe("M158 62V40H342"),
    box("steel.across", 106, 58, 104, 48, 24),
    svg("clipPath", { id: "steam-drum" }, box("hollow", 111, 63, 94, 38, 19)),
    svg(
      "g",
      { "data-trouble": () => valueOf("boiler_level") == null && "unknown" },
      box("hollow", 111, 63, 94, 38, 19),
    ),
    svg("rect.water", {
      x: 111,
      width: 94,
      y: () => 101 - depth(),
      height: depth,
      "clip-path": "url(#steam-drum)",
    }),
    declared("steam_vent_valve") && [
      pipe("M158 40H112V12"),
      at(136, 40, valve("steam_vent_valve", "steam_vent")),
      text("label", 154, 24, say("Vent"), " ", svg("tspan.state", percent("steam_vent_valve"))),
    ],
    fitted("label.end", 346, 28, say("Steam"), 52),
    declared("feedwater_valve") && [
      pipe("M342 82H214"),
      at(240, 82, valve("feedwater_valve", "feedwater")),
      fitted("label.end", 354, 73, say("Feedwater"), 98),
      text("state.end", 342, 101, percent("feedwater_valve")),
    ],
  ];
}

function waterCircuit() {
  return [
    pipe("M158 120V40H342"),
    pipe("M236 82H184v34"),
    fitted("label.end", 354, 28, say("Hot water"), 78),
    declared("hot_water_cooler") && [
      pipe("M158 40H112V12"),
      at(136, 40, valve("hot_water_cooler", "hot_water")),
      text("label", 154, 24, say("Cooler"), " ", svg("tspan.state", percent("hot_water_cooler"))),
    ],
    declared("hot_water_pump_running") && [
      at(222, 82, fan("hot_water_pump_running", null, 14)),
      caption(244, 74, say("Pump"), wordFor("hot_water_pump_running", say("On"), say("Stopped")), {
        anchor: "start",
        room: 100,
      }),
    ],
  ];
}

/** The three readouts beside a boiler, of those that the site has. */
function boilerReadouts(steam) {
  const wanted = [
    ...(steam
      ? [
          [say("Pressure"), "steam_pressure"],
          [say("Level"), "boiler_level"],
          [say("Steam raised"), "steam_flow"],
        ]
      : []),
    [say("Supply"), "hot_water_supply_temp"],
    [say("Water flow"), "hot_water_flow"],
    [say("Pressure"), "hot_water_pressure"],
    [say("Return"), "hot_water_return_temp"],
  ].filter(([, name]) => declared(name));
  return wanted.slice(0, 3).map(([label, name], row) => readout(228, 122 + 68 * row, label, name, { width: 118 }));
}

export function boiler() {
  const steam = either("steam_pressure", "boiler_level", "steam_flow");
  if (!steam && !live.plant.equipment.includes("hot_water")) {
    const parts = [
      duct(`M0 ${HOT_DUCT_Y}H104q16 0 16 16V${COLD_DUCT_Y - 16}q0 16 16 16H162`),
      flowMark(120, 250, 90),
      coolingAndUrea(),
      readout(16, 400, say("Flue gas flow"), "flue_flow", { width: 132 }),
    ];
    return { width: 160, parts };
  }
  const coil = Array.from({ length: 4 }, () => "h52a11 11 0 0 1 0 22h-52a11 11 0 0 0 0 22").join("");
  const parts = [
    duct(`M0 ${HOT_DUCT_Y}H110M200 ${COLD_DUCT_Y}H358`),
    flowMark(80, HOT_DUCT_Y),
    flowMark(284, COLD_DUCT_Y),
    coolingAndUrea(),
    steam ? steamDrum() : waterCircuit(),
    box("steel.upright", 102, 120, 112, 262, 10),
    shape("hollow", `M110 128h96V${COLD_DUCT_Y - 10}h8v20h-8v14h-96V${HOT_DUCT_Y + 10}h-8v-20h8z`),
    shape("tubes", `M132 128v48${coil}h30`),
    fitted("title.inside", 140, 156, say("Boiler"), 62),
    boilerReadouts(steam),
    readout(2, 400, say("Gas in"), "boiler_inlet_temp", { width: 108 }),
    readout(116, 400, say("Gas out"), "boiler_outlet_temp", { width: 108 }),
    readout(230, 400, say("Flue gas flow"), "flue_flow", { width: 136 }),
  ];
  return { width: 356, parts };
}

export function cleaning() {
  const [sorbent, filter] = [declared("sorbent_rate"), either("filter_dp", "filter_temp")];
  if (!sorbent && !filter) return null;
  const dosing = sorbent && [
    pipe(`M40 262V${COLD_DUCT_Y - 17}`),
    shape("steel.upright", "M20 204q20-12 40 0v42l-15 20H35l-15-20z"),
    at(40, 294, valve("sorbent_rate", "sorbent", true)),
    caption(40, 166, say("Sorbent"), percent("sorbent_rate"), { room: 82 }),
  ];
  if (!filter) return { width: 90, parts: [duct(`M0 ${COLD_DUCT_Y}H92`), dosing] };
  const bags = [0, 1, 2, 3, 4].map((bag) => shape("bag", `M${97 + bag * 18} 232v80a5.5 5.5 0 0 0 11 0v-80z`));
  const parts = [
    duct(`M0 ${COLD_DUCT_Y}H112M190 216h18q14 0 14 14V${COLD_DUCT_Y - 14}q0 14 14 14h6`),
    flowMark(70, COLD_DUCT_Y),
    flowMark(222, 284, 90),
    dosing,
    shape("steel.upright", "M84 202q0-6 6-6h97q6 0 6 6v136l-42 46h-25l-42-46z"),
    shape("hollow", "M91 203h95v3h7v20h-7v109l-38 42h-19l-38-42z"),
    bags,
    shape("tubes", "M92 232h93"),
    fitted("title", 84, 108, say("Bag filter"), 160),
    readout(84, 122, say("Pressure drop"), "filter_dp", { width: 136 }),
    readout(60, 400, say("Filter inlet"), "filter_temp", { width: 130 }),
  ];
  return { width: 240, parts };
}

/** One of the site's own in the gas path. Its figures are in the panel of the same title. */
export function vessel(title) {
  const lines = linesOf(title, 92);
  const parts = [
    duct(`M0 ${COLD_DUCT_Y}H102`),
    shape("steel.upright", "M20 232q0-22 30-22t30 22v140l-20 14H40l-20-14z"),
    shape("hollow", "M26 233q0-17 24-17t24 17v136l-16 11H42l-16-11z"),
    lines.map((line, row) => fitted("state.middle", 50, 198 - (lines.length - 1 - row) * lineHeight(), line, 92)),
    alarmMark(66, 212, ...signalsOn(title)),
  ];
  return { width: 100, parts };
}

function analyser() {
  const names = [...Object.keys(live.plant.pollutants), "o2"].map((key) => `stack_${key}`).filter(declared);
  if (!names.length) return null;
  const label = (name) => {
    const own = asShown(name).unit === "mg/Nm³" ? "" : asShown(name).unit.split("/")[0];
    return `${name === "stack_o2" ? "O₂" : pollutantLabel(name.slice("stack_".length))} ${own}`.trim();
  };
  const pitch = Math.min(25, 250 / names.length);
  const height = 50 + names.length * pitch;
  const rows = names.map((name, row) =>
    svg(
      "g",
      { transform: `translate(0 ${62 + row * pitch})`, "data-trouble": () => troubleOf(name) },
      fitted("label", 10, 0, label(name), 62),
      text("value.small.end", 134, 0, () => reading(name, Math.min(asShown(name).decimals, 1))),
    ),
  );
  const card = svg(
    "a.readout",
    { href: trendLink(names), transform: `translate(12 ${Math.min(56, 314 - height)})` },
    box("card", 0, 0, 144, height, 5),
    fitted("state", 10, 19, say("Analyser"), 124),
    fitted("label", 10, 39, say("mg/Nm³, raw"), 126),
    rows,
    alarmMark(131, -8, ...names),
  );
  return [shape("pipe.sample", "M148 96h36"), card];
}

export function stack() {
  const damper = either("exhaust_damper_position", "exhaust_damper");
  const speed = either("exhaust_fan_speed", "exhaust_fan_demand");
  const throttled = live.plant.loops.draught?.output === "exhaust_damper";
  const fanState = () =>
    valueOf("exhaust_fan_running") === 1 && speed
      ? say("On {rate}", { rate: percent(speed)() })
      : wordFor("exhaust_fan_running", say("On"), say("Stopped"))();
  const blade = () => `rotate(${Math.round(-0.8 * (valueOf(damper) ?? 0))})`;
  const parts = [
    duct(`M0 ${COLD_DUCT_Y}H186`),
    shape("steel.upright", "M182 26h30l9 360h-48z"),
    box("steel.upright", 179, 20, 36, 8, 2),
    shape("seam", "M180.5 96h33M178 190h38M176 284h42"),
    shape("plinth", "M164 386h66v5h-66z"),
    flowMark(197, 56, -90),
    analyser(),
    damper && [
      at(
        34,
        COLD_DUCT_Y,
        operable(
          throttled ? "draught" : "damper",
          [
            svg("circle.device", { r: 15, "data-state": stateOf(damper) }),
            shape("blade", "M0-12v24", { transform: blade }),
            disc("hub", 0, 0, 3),
          ],
          [0, -24],
        ),
      ),
      caption(16, 412, say("Damper"), percent(damper), { room: 92 }),
    ],
    declared("exhaust_fan_running") && [
      shape("plinth", "M98 370h32l10 21H88z"),
      at(114, COLD_DUCT_Y, fan("exhaust_fan_running", throttled ? null : "draught", 28)),
      caption(114, 412, say("Exhaust fan"), fanState, { room: 94, grows: "down" }),
    ],
    declared("stack_temp")
      ? caption(202, 412, say("Stack"), percent("stack_temp"), { room: 70 })
      : fitted("label.middle", 202, 412, say("Stack"), 70),
  ];
  return { width: 240, overhang: 30, parts };
}

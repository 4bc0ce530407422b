// From the feeder to the afterburner's outlet.

import { svg } from "../dom.js";
import { number } from "../format.js";
import { declared, live, valueOf } from "../live.js";
import { along, reading, trendLink, troubleOf } from "../parts/signals.js";
import { say } from "../words.js";
import { lineHeight } from "./lettering.js";
import {
  alarmMark,
  at,
  box,
  burner,
  burnerState,
  caption,
  disc,
  duct,
  either,
  fan,
  fitted,
  flowMark,
  percent,
  pipe,
  readout,
  shape,
  stateOf,
  text,
  valve,
  wordFor,
} from "./symbols.js";

export const HOT_DUCT_Y = 150;
const AIR_Y = 440;
const secondaryAir = () => either("secondary_air_position_1", "secondary_air_valve_1");

function ram() {
  const stroke = () => (valueOf("ram_forward") ? 62 : valueOf("ram_home") === 0 ? 31 : 0);
  const gate = () => (valueOf("gate_open") ? -34 : valueOf("gate_shut") === 0 ? -17 : 0);
  const load = () => 30 * along(valueOf("charge_weight") ?? 0, [0, live.plant.charge_kg]);
  return [
    svg("rect.waste", { x: 82, width: 36, y: () => 205 - load(), height: load }),
    svg("g.sliding", { "--x": () => `${gate()}px` }, box("gate", 74, 210, 50, 7, 1)),
    box("steel.across", 10, 252, 36, 16, 3),
    box("fitting", 46, 257, 8, 6),
    svg("g.sliding", { "--x": () => `${stroke()}px` }, box("gate", 60, 248, 20, 24, 2)),
    svg("rect.fitting", { x: 50, y: 257, height: 6, width: () => 10 + stroke() }),
    alarmMark(20, 226, "ram_home", "ram_forward", "gate_open", "gate_shut"),
  ];
}

function feeder() {
  const hasRam = declared("ram_home");
  const flights = Array.from({ length: 8 }, (_, turn) => `M${58 + turn * 12} 250l8 20`).join("");
  const step = () =>
    hasRam && live.status.in_control
      ? live.status.charging.replace(/^./, (first) => first.toUpperCase())
      : wordFor("feeder_running", say("Feeding"), say("Idle"))();
  return [
    shape("steel.upright", "M58 150h84l-18 30v62h34v36H48v-36h28v-62z"),
    shape("hollow", "M67 155h66l-15 24v68h42v26H54v-26h28v-68z"),
    hasRam
      ? ram()
      : [
          svg("rect.device", {
            x: 20,
            y: 247,
            width: 28,
            height: 26,
            rx: 4,
            "data-state": stateOf("feeder_running"),
          }),
        ],
    declared("screw_speed") && shape("flights", `M48 260h112${flights}`),
    caption(100, 120, say("Feeder"), step, { room: 170, grows: "up" }),
    readout(44, 30, say("Weigher"), "charge_weight") ?? readout(44, 30, say("Feed"), "feed_rate"),
  ];
}

function fire() {
  const burning = () => valueOf("waste_burning") !== 1 && "none";
  const tongues = [
    [232, 0.7],
    [258, 1],
    [286, 1.25],
    [316, 1.05],
    [344, 0.8],
    [370, 0.55],
  ].map(([x, size], index) =>
    svg(
      "g",
      { transform: `translate(${x} ${314 + index * 1.6}) scale(${size})` },
      shape("flame", "M0 0c-14-2-13-16-6-24 0 5 2 7 4 8-2-10 2-19 10-26-1 10 6 16 6 27C14-6 8 0 0 0z"),
      shape("flame.core", "M1 0c-7-2-5-9 2-18 1 6 5 8 5 12 0 4-3 6-7 6z"),
    ),
  );
  return svg(
    "g",
    { display: burning },
    tongues,
    shape("waste", "M176 322v-6q20-14 44-9t48 2 52 4 60 4 76 3v2z"),
  );
}

/** For a site that has no signal of a drum. */
const chamber = () => [
  shape("plinth", "M196 346h26v40h-26zM404 346h26v40h-26zM190 386h250v5H190z"),
  box("steel.across", 156, 222, 300, 126, 3),
  box("lining", 170, 236, 286, 98),
  box("hollow", 170, 244, 286, 78),
  fire(),
  box("steel.upright", 156, 214, 20, 134, 3),
];

function drum() {
  const ring = (x) => [box("steel.across", x, 222, 14, 122, 3)];
  const teeth = Array.from({ length: 15 }, (_, tooth) => `M302 ${226 + tooth * 8}h12`).join("");
  const pier = (x, y) => [
    shape("plinth", `M${x - 16} ${y + 12}h32l7 ${386 - y - 12}h-46z`),
    disc("roller", x, y + 7, 9),
    disc("hub", x, y + 7, 2.5),
  ];
  return [
    pier(231, 342),
    pier(395, 348),
    svg(
      "g",
      { transform: "rotate(2 310 283)" },
      ring(224),
      ring(388),
      box("steel.across", 302, 218, 12, 130, 2),
      shape("seam", teeth),
      box("steel.across", 170, 229, 286, 108, 3),
      box("lining", 170, 238, 286, 90),
      box("hollow", 170, 244, 286, 78),
      fire(),
    ),
    box("steel.upright", 156, 214, 20, 132, 3),
    shape("plinth", "M190 386h250v5H190z"),
  ];
}

export function kiln() {
  const primary = either("primary_air_position", "primary_air_valve");
  const airFan = declared("air_fan_running");
  const rotary = live.plant.equipment.includes("drum");
  const turning = () =>
    valueOf("drum_turning") === 1 && declared("drum_speed_demand")
      ? say("turning, {speed}", { speed: percent("drum_speed_demand")() })
      : wordFor("drum_turning", say("turning"), say("resting"))();
  const parts = [
    feeder(),
    rotary ? drum() : chamber(),
    fitted("title", 190, 108, rotary ? say("Rotary kiln") : say("Kiln"), 240),
    readout(190, 122, say("Temperature"), "kiln_temp"),
    readout(312, 122, say("Draught"), "kiln_draught"),
    declared("drum_turning") && [
      svg("circle.device", { cx: 311, cy: 362, r: 13, "data-state": stateOf("drum_turning") }),
      shape("blade", "M305 362a6 6 0 1 1 3 5.2m-3-5.2l-2.5-4m2.5 4l4-2.5"),
      text(
        "label.middle",
        311,
        410,
        say("Drum"),
        " ",
        svg("tspan.state", turning),
      ),
      alarmMark(328, 352, "drum_turning"),
    ],
    declared("kiln_burner_flame") && [
      at(172, 299, burner("kiln_burner", 1, 90)),
      caption(104, 300, say("Burner"), burnerState("kiln_burner"), { anchor: "end", room: 100 }),
    ],
    (primary || secondaryAir()) && pipe(`M60 ${AIR_Y}H${secondaryAir() ? 450 : 166}`, false),
    primary && [
      pipe(`M166 ${AIR_Y}V350`),
      at(166, 392, valve(primary, "primary_air", true)),
      caption(146, 372, say("Primary air"), percent(primary), { anchor: "end", room: 142 }),
    ],
    airFan && [
      at(42, AIR_Y, fan("air_fan_running")),
      text(
        "label",
        72,
        AIR_Y + 22,
        say("Air fan"),
        " ",
        svg("tspan.state", wordFor("air_fan_running", say("running"), say("stopped"))),
      ),
    ],
  ];
  return { width: 450, parts };
}

function thermocouples() {
  const names = ["a", "b", "c"].map((letter) => `afterburner_temp_${letter}`).filter(declared);
  if (names.length < 2) return null;
  const rows = names.map((name, row) =>
    svg(
      "g",
      { "data-trouble": () => troubleOf(name) },
      text("label", 158, 196 + row * (lineHeight() + 1), name.at(-1).toUpperCase()),
      text(
        "state",
        176,
        196 + row * (lineHeight() + 1),
        () => `${reading(name, 0)}${valueOf(name) == null ? "" : " °C"}`,
      ),
    ),
  );
  return svg("a", { href: trendLink(names) }, box("target", 150, 182, 90, 64, 5), rows);
}

/** Each O2 probe as it reads, where there are several. */
function probes() {
  const names = ["afterburner_o2", "afterburner_o2_b", "afterburner_o2_c"];
  const rows = names.filter(declared).map((name, row) =>
    svg(
      "g",
      { transform: `translate(0 ${row * (lineHeight() + 1)})`, "data-trouble": () => troubleOf(name) },
      text("label", 26, 274, "ABC"[names.indexOf(name)]),
      text("state", 44, 274, () => `${reading(name, 1)}${valueOf(name) == null ? "" : " %"}`),
    ),
  );
  if (rows.length < 2) return null;
  const card = box("card", 19, 256, 106, 6 + rows.length * (lineHeight() + 1), 5);
  return svg("a.readout", { href: trendLink(names.filter(declared)) }, card, rows);
}

export function afterburner() {
  const second = either("secondary_air_position_2", "secondary_air_valve_2");
  const opening = () =>
    [secondaryAir(), second]
      .filter(Boolean)
      .map((name) => number(valueOf(name)))
      .join(" / ");
  const parts = [
    declared("bypass_open") && [
      box("steel.upright", 56, 44, 32, 60),
      svg("rect.device", {
        x: 50,
        y: 37,
        width: 44,
        height: 7,
        rx: 2,
        "data-state": stateOf("bypass_open"),
        transform: () => valueOf("bypass_open") === 1 && "rotate(-40 50 44)",
      }),
      caption(102, 42, say("Emergency stack"), wordFor("bypass_open", say("OPEN"), say("Shut")), {
        anchor: "start",
        room: 146,
        grows: "up",
      }),
      alarmMark(28, 46, "bypass_open"),
    ],
    duct(`M130 ${HOT_DUCT_Y}H272`),
    flowMark(200, HOT_DUCT_Y),
    shape("steel.upright", "M0 126q0-32 36-34h72q36 2 36 34v246l-54 44H54L0 372z"),
    shape("lining", "M7 127q0-26 30-28h70q30 2 30 28v242l-50 41H57L7 369z"),
    shape(
      "hollow",
      `M13 128q0-21 25-23h68q25 2 25 23v${HOT_DUCT_Y - 138}h13v20h-13v${356 - HOT_DUCT_Y}l-46 38H59l-46-38v-39H0v-78h13z`,
    ),
    shape("waste", "M40 388q32-12 64 0l-19 16H59z"),
    fitted("title", 148, 108, say("Afterburner"), 144),
    readout(19, 122, say("Temperature"), "afterburner_temp", { width: 106 }),
    readout(19, 190, "O₂", either("afterburner_o2_voted", "afterburner_o2"), { width: 106 }),
    probes(),
    thermocouples(),
    secondaryAir() && [
      pipe(`M0 ${AIR_Y}H262V280H148`),
      at(206, 280, valve(secondaryAir(), "secondary_air")),
      caption(203, 308, say("Secondary air"), () => `${opening()} %`, { room: 112 }),
    ],
    declared("afterburner_burner_flame") && [
      at(131, 352, burner("afterburner_burner", -1, 100)),
      caption(156, 386, say("Burner"), burnerState("afterburner_burner"), { anchor: "start", room: 100 }),
    ],
  ];
  return { width: 270, parts };
}

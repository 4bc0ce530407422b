// Is kilnctl itself well? Links, scan, storage, each signal's quality, the interlocks and the audit trail.

import { get } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { dateTime, number, seconds, words } from "../format.js";
import { live } from "../live.js";
import { permitState } from "../parts/banner.js";
import { commandButton, confirmCommand } from "../parts/commands.js";
import { icon } from "../parts/icons.js";
import { journal } from "../parts/journal.js";
import { cells, facts, panel, stateTag, table } from "../parts/panel.js";
import { about, reading, trendLink, unitOf } from "../parts/signals.js";

const alarmed = (name) => () =>
  live.status.alarms.find((alarm) => alarm.name === name && alarm.active)?.priority;
const verdict = (alarm, bad, good = "OK") => stateTag(() => (alarmed(alarm)() ? bad : good), alarmed(alarm));

function link(name) {
  const state = () => live.status.links[name];
  return panel(
    "link",
    `Link: ${name}`,
    stateTag(
      () => (state().up ? "Up" : "Down"),
      () => !state().up && "high",
    ),
    facts(
      ["Address", () => state().address],
      ["Round trip", () => number(state().round_trip_ms, 1), "ms"],
      ["Failures", () => state().failures],
    ),
    html("p.error", { hidden: () => state().up }, () => state().text),
  );
}

function scan() {
  const timing = (key, decimals) => () => number(live.status.scan[key], decimals);
  return panel(
    "scan",
    "Scan",
    verdict("scan_overrun", "Overrun"),
    facts(
      ["Period", timing("period_ms"), "ms"],
      ["Work, p99", timing("work_p99_ms", 1), "ms"],
      ["Late, p99 / most", [timing("late_p99_ms", 1), " / ", timing("late_max_ms", 1)], "ms"],
      ["Missed", [timing("missed"), " of ", timing("count")]],
    ),
  );
}

function influx() {
  const job = () => live.status.jobs.influxdb;
  return panel(
    "influx",
    "InfluxDB",
    stateTag(
      () => (!job() ? "Not in use" : job().failure || job().refused ? "Failing" : "OK"),
      () => (job()?.failure || job()?.refused) && (alarmed("influxdb")() ?? "low"),
    ),
    html(
      "div",
      { hidden: () => !job() },
      facts(
        ["Backlog", () => number(job()?.rows), "rows"],
        ["Events waiting", () => number(job()?.events)],
        ["Oldest waiting", () => (job()?.oldest ? dateTime(seconds(job().oldest)) : "none")],
      ),
    ),
    html("p.error", () => job()?.failure ?? job()?.refused?.text),
    html(
      "p.muted",
      { hidden: () => Boolean(job()) },
      "Nothing is forwarded. Control and reports do not need it.",
    ),
  );
}

function storage() {
  let known = null;
  const gigabytes = (key) => number(known && known[key] / 1e9, 1);
  const element = panel(
    "storage",
    "Disk and record",
    verdict("disk_space", "Low"),
    facts(
      ["Free", () => `${gigabytes("disk_free_bytes")} of ${gigabytes("disk_total_bytes")}`, "GB"],
      ["Not yet stored", () => number(live.status.unrecorded_s), "s"],
      ["Recorded since", () => known?.first_record && dateTime(seconds(known.first_record)).slice(0, 10)],
      ["Audit chain ends", html("code", () => known?.audit_head.slice(0, 12))],
    ),
  );
  poll(element, 10_000, async () => {
    const { ok, body } = await get("storage");
    known = ok ? body : null;
  });
  return element;
}

function signals() {
  const headings = ["Signal", "Name", "Value", "Quality", "Why", "Trend"];
  const search = html("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the signals",
    oninput: refresh,
  });
  const state = (name) => live.status.signals[name];
  const good = (name) => state(name).quality === "good";
  const all = Object.keys(live.status.signals).filter(about);
  const shown = () => {
    const wanted = all.filter((name) =>
      `${name} ${about(name).label}`.toLowerCase().includes(search.value.trim().toLowerCase()),
    );
    return [...wanted.filter((name) => !good(name)), ...wanted.filter(good)];
  };
  const row = (item) => {
    const name = item();
    const value = html("b", () => state(name).value != null && `${reading(name)} ${unitOf(name)}`);
    const quality = stateTag(
      () => words(state(name).quality),
      () => !good(name) && "unknown",
    );
    const trend = html(
      "a.button.quiet",
      { href: trendLink([name]), "aria-label": `Trend of ${about(name).label}` },
      icon("trends"),
    );
    return html(
      "tr",
      cells(headings, about(name).label, html("code", name), value, quality, () => state(name).reason, trend),
    );
  };
  return panel(
    "signals",
    () => `Signals: ${all.filter(good).length} of ${all.length} good`,
    search,
    table("Signals", headings, each(html("tbody"), shown, String, row)),
  );
}

function interlocks() {
  const headings = ["Interlock", "Stops charging when", "State", "Last proof test", "Test"];
  const row = (name) => {
    const lock = () => live.status.interlocks[name];
    const proof = () => {
      const { time, passed, drop_ms } = live.status.proofs[name] ?? {};
      return time
        ? `${dateTime(seconds(time))}: ${passed ? `passed in ${number(drop_ms)} ms` : "FAILED"}`
        : "Never";
    };
    const warning = "This forces the trip, so charging stops, and times how soon the PLC drops the permit.";
    const prove = () =>
      confirmCommand(`Proof-test “${lock().label}”?`, html("p", warning), "Test", {
        action: "prove",
        target: name,
      });
    const state = stateTag(
      () => (lock().needs_reset ? "Needs reset" : lock().tripped ? "Tripped" : "Healthy"),
      () => lock().tripped && permitState() === "tripped" && "high",
    );
    return html(
      "tr",
      cells(
        headings,
        html("b", lock().label),
        lock().rule,
        state,
        proof,
        commandButton("Test", prove, { role: "engineer" }),
      ),
    );
  };
  return panel(
    "interlocks",
    "Interlocks",
    null,
    table("Interlocks", headings, html("tbody", Object.keys(live.status.interlocks).map(row))),
  );
}

const auditTrail = () =>
  journal("Audit trail", {
    "People and settings": [
      "command",
      "note",
      "settings",
      "config",
      "user",
      "session",
      "proof_test",
      "import",
      "run",
    ],
    Commands: ["command"],
    "Sign-ins and users": ["session", "user"],
    Charges: ["charge"],
    Everything: [],
  });

const VIEWS = {
  signals: ["Signals", signals],
  interlocks: ["Interlocks", interlocks],
  audit: ["Audit trail", auditTrail],
};

export function diagnosticsPage(query) {
  let shown = Object.hasOwn(VIEWS, query.get("view")) ? query.get("view") : "signals";
  const tabs = Object.entries(VIEWS).map(([name, [label]]) => {
    const onclick = () => {
      history.replaceState(null, "", `#/diagnostics?view=${(shown = name)}`);
      refresh();
    };
    return html("button", { onclick, "aria-pressed": () => shown === name }, label);
  });
  return html(
    "div.page.diagnostics",
    html(
      "div.health",
      each(
        html("div.links"),
        () => Object.keys(live.status.links),
        String,
        (name) => link(name()),
      ),
      scan(),
      storage(),
      influx(),
    ),
    html("div.segments.views", { role: "group", "aria-label": "View" }, tabs),
    each(
      html("div.view"),
      () => [shown],
      String,
      (name) => VIEWS[name()][1](),
    ),
  );
}

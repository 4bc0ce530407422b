// Is kilnctl itself well? Links, scan, storage, each signal's quality, the interlocks and the audit trail.

import { get } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { date, dateTime, number, seconds } from "../format.js";
import { live } from "../live.js";
import { permitState } from "../parts/banner.js";
import { commandButton, confirmCommand, trustButton } from "../parts/commands.js";
import { icon } from "../parts/icons.js";
import { journal } from "../parts/journal.js";
import { cells, facts, panel, stateTag, table } from "../parts/panel.js";
import { about, reading, trendLink, unitOf } from "../parts/signals.js";
import { say, word } from "../words.js";

const alarmed = (name) => () =>
  live.status.alarms.find((alarm) => alarm.name === name && alarm.active)?.priority;
const verdict = (alarm, bad, good = say("OK")) =>
  stateTag(() => (alarmed(alarm)() ? bad : good), alarmed(alarm));

function link(name) {
  const state = () => live.status.links[name];
  return panel(
    "link",
    say("Link: {name}", { name }),
    stateTag(
      () => (state().up ? say("Up") : say("Down")),
      () => !state().up && "high",
    ),
    facts(
      [say("Address"), () => state().address],
      [say("Round trip"), () => number(state().round_trip_ms, 1), "ms"],
      [say("Failures"), () => state().failures],
    ),
    html("p.error", { hidden: () => state().up }, () => state().text),
  );
}

function scan() {
  const timing = (key, decimals) => () => number(live.status.scan[key], decimals);
  return panel(
    "scan",
    say("Scan"),
    verdict("scan_overrun", say("Overrun")),
    facts(
      [say("Period"), timing("period_ms"), "ms"],
      [say("Work, p99"), timing("work_p99_ms", 1), "ms"],
      [say("Late, p99 / most"), [timing("late_p99_ms", 1), " / ", timing("late_max_ms", 1)], "ms"],
      [say("Missed"), () => say("{part} of {whole}", { part: timing("missed")(), whole: timing("count")() })],
    ),
  );
}

function influx() {
  const job = () => live.status.jobs.influxdb;
  return panel(
    "influx",
    "InfluxDB",
    stateTag(
      () => (!job() ? say("Not in use") : job().failure || job().refused ? say("Failing") : say("OK")),
      () => (job()?.failure || job()?.refused) && (alarmed("influxdb")() ?? "low"),
    ),
    html(
      "div",
      { hidden: () => !job() },
      facts(
        [say("Backlog"), () => number(job()?.rows), say("rows")],
        [say("Events waiting"), () => number(job()?.events)],
        [say("Oldest waiting"), () => (job()?.oldest ? dateTime(seconds(job().oldest)) : say("none"))],
      ),
    ),
    html("p.error", () => job()?.failure ?? job()?.refused?.text),
    html(
      "p.muted",
      { hidden: () => Boolean(job()) },
      say("Nothing is forwarded. Control and reports do not need it."),
    ),
  );
}

function storage() {
  let known = null;
  const gigabytes = (key) => number(known && known[key] / 1e9, 1);
  const element = panel(
    "storage",
    say("Disk and record"),
    verdict("disk_space", say("Nearly full")),
    facts(
      [
        say("Free"),
        () =>
          say("{part} of {whole}", {
            part: gigabytes("disk_free_bytes"),
            whole: gigabytes("disk_total_bytes"),
          }),
        "GB",
      ],
      [say("Not yet stored"), () => number(live.status.unrecorded_s), "s"],
      [say("Recorded since"), () => known?.first_record && date(seconds(known.first_record))],
      [say("Audit chain ends"), html("code", () => known?.audit_head.slice(0, 12))],
    ),
  );
  poll(element, 10_000, async () => {
    const { ok, body } = await get("storage");
    known = ok ? body : null;
  });
  return element;
}

function signals() {
  const headings = [say("Signal"), say("Name"), say("Value"), say("Quality"), say("Why"), say("Trend")];
  const search = html("input", {
    type: "search",
    placeholder: say("Search"),
    "aria-label": say("Search the signals"),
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
      () => word("quality", state(name).quality),
      () => !good(name) && "unknown",
    );
    const trend = html(
      "a.button.quiet",
      { href: trendLink([name]), "aria-label": say("Trend of {label}", { label: about(name).label }) },
      icon("trends"),
    );
    return html(
      "tr",
      cells(
        headings,
        about(name).label,
        html("code", name),
        value,
        quality,
        [() => state(name).reason, " ", trustButton(name)],
        trend,
      ),
    );
  };
  return panel(
    "signals",
    () => say("Signals: {good} of {all} good", { good: all.filter(good).length, all: all.length }),
    search,
    table(say("Signals"), headings, each(html("tbody"), shown, String, row)),
  );
}

function interlocks() {
  const headings = [
    say("Interlock"),
    say("Stops charging when"),
    say("State"),
    say("Last proof test"),
    say("Test"),
  ];
  const row = (name) => {
    const lock = () => live.status.interlocks[name];
    const proof = () => {
      const { time, passed, drop_ms } = live.status.proofs[name] ?? {};
      if (!time) return say("Never");
      return passed
        ? say("{time}: passed in {ms} ms", { time: dateTime(seconds(time)), ms: number(drop_ms) })
        : say("{time}: FAILED", { time: dateTime(seconds(time)) });
    };
    const warning = say(
      "This forces the trip, so charging stops, and times how soon the PLC drops the permit.",
    );
    const prove = () =>
      confirmCommand(say("Proof-test “{label}”?", { label: lock().label }), html("p", warning), say("Test"), {
        action: "prove",
        target: name,
      });
    const state = stateTag(
      () =>
        lock().needs_reset
          ? say("Needs reset")
          : lock().unknown
            ? say("Unknown")
            : lock().tripped
              ? say("Tripped")
              : say("Healthy"),
      () => (lock().unknown ? "unknown" : lock().tripped && permitState() === "tripped" && "high"),
    );
    return html(
      "tr",
      cells(
        headings,
        html("b", lock().label),
        lock().rule,
        state,
        proof,
        commandButton(say("Test"), prove, { role: "engineer" }),
      ),
    );
  };
  return panel(
    "interlocks",
    say("Interlocks"),
    null,
    table(say("Interlocks"), headings, html("tbody", Object.keys(live.status.interlocks).map(row))),
  );
}

const auditTrail = () =>
  journal(say("Audit trail"), {
    [say("People and settings")]: [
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
    [say("Commands")]: ["command"],
    [say("Sign-ins and users")]: ["session", "user"],
    [say("Charges")]: ["charge"],
    [say("Everything")]: [],
  });

const VIEWS = {
  signals: [say("Signals"), signals],
  interlocks: [say("Interlocks"), interlocks],
  audit: [say("Audit trail"), auditTrail],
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
    html("div.segments.views", { role: "group", "aria-label": say("View") }, tabs),
    each(
      html("div.view"),
      () => [shown],
      String,
      (name) => VIEWS[name()][1](),
    ),
  );
}

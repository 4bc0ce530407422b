// Any signals over any time. The address holds the whole view, so a trend can be bookmarked or sent.

import { get } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { dateTime, duration, fromSiteClock, iso, number, seconds, siteTime } from "../format.js";
import { live, now } from "../live.js";
import { chart, pen, timeAxis } from "../parts/charts.js";
import { dialog, downloadButton, field, formDialog } from "../parts/dialogs.js";
import { icon } from "../parts/icons.js";
import { asShown as about } from "../parts/signals.js";
import { MARKED_KINDS, trendPlot } from "../parts/trend-plot.js";
import { say, word } from "../words.js";

const [DAY_S, YEAR_S] = [86_400, 31_536_000];
const SPANS = {
  [say("10 min")]: 600,
  [say("1 h")]: 3600,
  [say("8 h")]: 28_800,
  [say("1 d")]: DAY_S,
  [say("7 d")]: 7 * DAY_S,
  [say("30 d")]: 30 * DAY_S,
  [say("1 y")]: YEAR_S,
  [say("5 y")]: 5 * YEAR_S,
};
const USUAL = ["afterburner_temp", "afterburner_o2", "residence_time", "stack_co", "permit"];
const MOST_PENS = 8;
const MOST_MARKS = 300;
const [SHORTEST_S, LONGEST_S] = [20, 20 * YEAR_S];

function readView(query) {
  const names = [...new Set(query.get("signals")?.split(","))].filter((name) =>
    Object.hasOwn(live.plant.signals, name),
  );
  const [from, to, span] = ["from", "to", "span"].map((key) => Number(query.get(key)));
  const fixed = from > 0 && to > from && to < 7e9;
  return {
    names: names.length ? names.slice(0, MOST_PENS) : [...USUAL],
    end: fixed ? to : null,
    span: bounded((fixed ? to - from : span) || 3600),
  };
}

const bounded = (span) => Math.round(Math.min(Math.max(span, SHORTEST_S), LONGEST_S));

function inShownUnits(trends) {
  for (const [name, series] of Object.entries(trends))
    for (const key of ["min", "mean", "max"])
      series[key] = series[key].map((value) => value && value * about(name).factor);
  return trends;
}

function choosePens(view, change) {
  const search = html("input", { type: "search", oninput: refresh });
  const matches = (name) =>
    `${name} ${about(name).label}`.toLowerCase().includes(search.value.trim().toLowerCase());
  const groups = [...Map.groupBy(Object.keys(live.plant.signals), (name) => about(name).group)].map(
    ([group, names]) => {
      const options = names.map((name) => {
        const chosen = () => view.names.includes(name);
        const onclick = () =>
          change({ names: chosen() ? view.names.filter((other) => other !== name) : [...view.names, name] });
        const disabled = () => view.names.length === (chosen() ? 1 : MOST_PENS);
        return html(
          "button",
          { onclick, disabled, "aria-pressed": chosen, hidden: () => !matches(name) },
          about(name).label,
        );
      });
      return html(
        "section",
        { hidden: () => !names.some(matches) },
        html("h3", word("group", group)),
        html("div.menu", options),
      );
    },
  );
  dialog(
    say("Signals"),
    field(say("Search, and choose up to {most}", { most: MOST_PENS }), search),
    groups,
  ).classList.add("drawer");
  search.focus();
}

function choosePeriod([from, to], change) {
  const input = (name, time) =>
    html("input", {
      name,
      type: "datetime-local",
      required: true,
      min: "1971-01-01T00:00",
      max: "2190-01-01T00:00",
      value: siteTime(time).slice(0, 16).replace(" ", "T"),
    });
  formDialog(
    say("Period"),
    [field(say("From"), input("from", from)), field(say("To"), input("to", to))],
    say("Show"),
    (given, close) => {
      const [start, end] = [fromSiteClock(given.from), fromSiteClock(given.to)];
      if (end <= start) return say("The end should be after the start.");
      close();
      change({ end, span: end - start });
    },
  );
}

export function trendsPage(query) {
  const view = readView(query); // `end` is null while it follows the present
  let [series, time, cursor, note, asked, loadedTo, dragging] = [{}, timeAxis(now()), null, "", 0, 0, false];
  const period = () => [Math.max((view.end ?? now()) - view.span, 0), view.end ?? now()];

  async function load() {
    const [mine, names, [from, to]] = [++asked, view.names, period()];
    const window = { from: iso(from), to: iso(to) };
    const points = Math.min(Math.max(Math.round(plot.clientWidth / 2), 100), 1000);
    const [trends, events] = await Promise.all([
      get("trends", { ...window, signal: names, points }),
      get("events", { ...window, kind: view.span > DAY_S ? "trip" : MARKED_KINDS, limit: MOST_MARKS }),
    ]);
    if (mine !== asked || dragging) return;
    if (!trends.ok) return void (note = trends.body.detail);
    [series, time, loadedTo] = [inShownUnits(trends.body), timeAxis(to), now()];
    const marks = events.ok ? events.body : [];
    const marked =
      marks.length === MOST_MARKS
        ? say("Only the latest {most} events are marked.", { most: MOST_MARKS })
        : "";
    const drawn = say(
      "Times in {zone}. Each point is the mean of {step}, shaded from least to most. Drag to zoom.",
      { zone: time.label, step: duration(series[names[0]].step) },
    );
    note = `${drawn} ${marked}`;
    await plot.draw(...trendPlot(names, series, marks, [from, to], time, plot.clientHeight));
    refresh();
  }

  function change(changes) {
    Object.assign(view, changes);
    view.span = bounded(view.span);
    const [from, to] = period().map(Math.round);
    history.replaceState(
      null,
      "",
      `#/trends?${new URLSearchParams({ signals: view.names, ...(view.end ? { from, to } : { span: view.span }) })}`,
    );
    [cursor, dragging] = [null, false];
    refresh();
    load();
  }

  const moveTo = (end, span = view.span) => change({ end: end >= now() ? null : Math.max(end, span), span });
  const plot = chart(say("Trend chart. The list of signals gives its figures."), {
    relayout: ({ "xaxis.range[0]": from, "xaxis.range[1]": to }) =>
      from && change({ end: time.time(to), span: time.time(to) - time.time(from) }),
    hover: ({ xvals }) => ((cursor = time.time(new Date(xvals[0]).toISOString().slice(0, -1))), refresh()),
    unhover: () => (cursor = null),
  });
  plot.addEventListener("pointerdown", () => {
    dragging = true; // a redraw would end the drag
    for (const end of ["pointerup", "pointercancel"])
      addEventListener(end, () => (dragging = false), { once: true });
  });

  function legend(name) {
    const { label, unit, decimals, kind, factor } = about(name());
    const known = (key) => series[name()]?.[key].filter((value) => value != null) ?? [];
    const extreme = (key) => number(known(key).length ? Math[key](...known(key)) : null, decimals);
    const value = () => {
      const { start, step, mean = [] } = series[name()] ?? {};
      if (cursor != null) return mean[Math.round((cursor - seconds(start)) / step)];
      return view.end == null && name() in live.status.signals
        ? live.status.signals[name()].value && live.status.signals[name()].value * factor
        : mean.slice(-3).findLast((each) => each != null);
    };
    const remove = () => change({ names: view.names.filter((other) => other !== name()) });
    return html(
      "li",
      { "--pen": () => pen(view.names.indexOf(name())), "data-pen": name() },
      html("span.name", label),
      html(
        "p",
        html(
          "b",
          () =>
            (kind === "contact" && [say("Off"), say("On")][value()]) ||
            number(value(), kind === "contact" ? 2 : decimals),
        ),
        " ",
        html("span.muted", unit),
      ),
      html(
        "small.muted",
        () => kind !== "contact" && say("{from} to {to}", { from: extreme("min"), to: extreme("max") }),
      ),
      html(
        "button.quiet",
        {
          onclick: remove,
          disabled: () => view.names.length === 1,
          "aria-label": say("Remove {label}", { label }),
        },
        icon("cross"),
      ),
    );
  }

  const spans = Object.entries(SPANS).map(([label, span]) =>
    html("button", { "aria-pressed": () => view.span === span, onclick: () => change({ span }) }, label),
  );
  const toolbar = html(
    "div.toolbar",
    html("div.segments", { role: "group", "aria-label": say("Time span") }, spans),
    html(
      "button",
      { "aria-label": say("Earlier"), onclick: () => moveTo(period()[1] - view.span / 2) },
      icon("earlier"),
    ),
    html(
      "button",
      {
        "aria-label": say("Later"),
        disabled: () => view.end == null,
        onclick: () => moveTo(period()[1] + view.span / 2),
      },
      icon("later"),
    ),
    html("button", { onclick: () => moveTo(period()[1] + view.span / 2, view.span * 2) }, say("Zoom out")),
    html(
      "button",
      { "aria-pressed": () => view.end == null, onclick: () => change({ end: view.end ? null : now() }) },
      say("Live"),
    ),
    html("button", { onclick: () => choosePeriod(period(), change) }, say("Period")),
    downloadButton("CSV", "trends.csv", () => ({
      signal: view.names,
      from: iso(period()[0]),
      to: iso(period()[1]),
      times: "site",
    })),
  );
  const page = html(
    "div.page.trends",
    html(
      "section.panel.graph",
      { "aria-label": say("Chart"), "--pens-shown": () => view.names.length },
      toolbar,
      plot,
      html("p.muted.note", () => note),
    ),
    html(
      "section.panel.pens",
      html(
        "div.heading",
        html("h2", say("Signals")),
        html("button", { onclick: () => choosePens(view, change) }, icon("plus"), say("Add")),
      ),
      html("p.muted.cursor", () =>
        say("At {time}", { time: dateTime(cursor ?? Math.min(period()[1], now())) }),
      ),
      each(
        html("ul.scroll", { tabindex: 0, "aria-label": say("Signals shown") }),
        () => view.names,
        String,
        legend,
      ),
    ),
  );
  const growing = () => view.end == null || loadedTo < view.end + 5;
  poll(
    page,
    () => Math.min(Math.max(view.span, 2000), 30_000),
    () => growing() && load(),
  );
  return page;
}

// For the plant's manager: what was burnt and made, by day or month, and what cost the most charging time.

import { request } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { day, duration, minute, month, number, seconds, unit } from "../format.js";
import { axis, chart, colour, plain, rem } from "../parts/charts.js";
import { gauge } from "../parts/gauge.js";
import { priorityMark } from "../parts/icons.js";
import { cells, panel, table } from "../parts/panel.js";
import { periodPicker } from "../parts/period.js";
import { plural, say } from "../words.js";

const PARTIAL = "*";
const NEARLY_ALL = 0.98;

const heading = (quantity) => `${quantity.label}, ${unit(quantity.unit)}`;
const valueOf = (row, { name, decimals }) =>
  `${number(row.values[name], decimals)}${row.partial.includes(name) ? PARTIAL : ""}`;
const hasGaps = (row) => row.recorded_hours < NEARLY_ALL * row.hours - 0.1;

function bars(rows, quantity, nameOf, isYear) {
  const places = rows.map((row) => Number(isYear ? row.first.slice(5, 7) : row.first.slice(8)));
  const values = rows.map((row) => row.values[quantity.name]);
  const common = {
    hoverinfo: "text",
    text: rows.map((row) => plain(`${nameOf(row)}: ${valueOf(row, quantity)}`)),
  };
  const traces = [
    {
      ...common,
      type: "bar",
      x: places,
      y: values,
      width: 0.7,
      textposition: "none",
      showlegend: false,
      marker: { color: colour("edge") },
    },
    {
      ...common,
      name: say("Not known"),
      mode: "markers",
      x: places,
      y: values.map((value) => (value == null ? 0 : null)),
      cliponaxis: false,
      showlegend: values.includes(null),
      marker: { symbol: "circle-open", color: colour("muted"), size: 0.6 * rem() },
    },
  ];
  const top = quantity.unit === "%" ? 100 : 1.1 * Math.max(0, ...values) || 1;
  const layout = {
    dragmode: false,
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    xaxis: axis({
      range: [0.4, isYear ? 12.6 : 31.6],
      tickvals: isYear ? [...Array(12).keys()].map((n) => n + 1) : [1, 5, 10, 15, 20, 25, 30],
      showgrid: false,
      fixedrange: true,
      title: { text: isYear ? say("Month") : say("Day"), standoff: 2 },
    }),
    yaxis: axis({
      range: [Math.min(0, ...values), top],
      fixedrange: true,
      exponentformat: "none",
      title: { text: plain(unit(quantity.unit)) },
    }),
  };
  return [traces, layout];
}

/** A list whose first item is the largest, each with a bar against that one. */
function ranking(kind, title, items, sizeOf, describe, none, note) {
  const item = (own) => {
    const [label, amount] = describe(own());
    const share = () => sizeOf(own()) / (sizeOf(items()?.[0] ?? own()) || 1);
    return html(
      "li",
      html("span", label),
      html("b", amount),
      gauge({ scale: [0, 1], fill: true, value: share }),
    );
  };
  const list = html("ol.ranking.scroll", {
    tabindex: 0,
    "aria-label": title,
    hidden: () => !items()?.length,
  });
  return panel(
    kind,
    title,
    null,
    html("p.muted", { hidden: () => items()?.length !== 0 }, none),
    each(list, () => items() ?? [], JSON.stringify, item),
    note,
  );
}

export function productionPage() {
  let [found, problem, chosen, asked] = [null, "", "waste", 0];
  const picker = periodPicker(() => ((found = null), (problem = ""), draw(), load()));
  const plot = chart(say("The chosen figure over the period. The table gives the same figures."));
  const quantity = () => found?.quantities.find(({ name }) => name === chosen) ?? found?.quantities[0];
  const nameOf = (row) => (picker.isYear() ? month(row.first.slice(0, 7)) : day(row.first));

  async function load() {
    const mine = ++asked;
    const query = { ...picker.query(), by: picker.isYear() ? "month" : "day" };
    const { ok, body } = await request("GET", "production", { query, timeoutMs: 900_000 });
    if (mine !== asked) return;
    [found, problem] = ok ? [body, ""] : [null, body.detail];
    await draw();
  }
  async function draw() {
    refresh();
    if (found) await plot.draw(...bars(found.rows, quantity(), nameOf, picker.isYear()));
  }

  const tile = (own) =>
    html(
      "button.panel",
      {
        "aria-pressed": () => quantity()?.name === own().name,
        onclick: () => ((chosen = own().name), draw()),
      },
      html("span", own().label),
      html(
        "span.measured",
        html("b", () => found && valueOf(found.total, own())),
        html("span", unit(own().unit)),
      ),
    );
  const figures = () => {
    const { quantities, rows } = found;
    const headings = [
      picker.isYear() ? say("Month") : say("Day"),
      ...quantities.map(heading),
      say("Recorded, h"),
    ];
    const line = (row) => {
      const [recorded, hours] = [number(row.recorded_hours, 1), number(row.hours)];
      const open = { onclick: () => picker.showMonth(row.first) };
      const contents = [
        picker.isYear() ? html("button.quiet", open, nameOf(row)) : nameOf(row),
        ...quantities.map((own) => valueOf(row, own)),
        hasGaps(row) ? say("{recorded} of {hours}", { recorded, hours }) : recorded,
      ];
      return html("tr", { "data-unrecorded": !row.recorded_hours }, cells(headings, ...contents));
    };
    return table(say("Production"), headings, html("tbody", rows.toReversed().map(line)));
  };
  const coverage = () => {
    if (!found) return problem ? "" : say("Working out the figures…");
    const [recorded, hours] = [number(found.total.recorded_hours, 1), number(found.total.hours, 1)];
    return say("The figures cover the {recorded} h that are recorded, of {hours} h.", { recorded, hours });
  };
  const span = (label, pressed, onclick) => html("button", { "aria-pressed": pressed, onclick }, label);
  const page = html(
    "div.page.production",
    html(
      "div.choice",
      html(
        "div.segments",
        span(
          say("By day"),
          () => !picker.isYear(),
          () => picker.showMonth(),
        ),
        span(say("By month"), picker.isYear, picker.showYear),
      ),
      picker.element,
      html("span.tag.simulated-entry", { hidden: () => !found?.simulated }, say("Simulated")),
      html("p.muted", { role: "status" }, coverage),
      html("p.muted", () => found && say("As of {time}.", { time: minute(seconds(found.at)) })),
      html("p.error", { role: "alert" }, () => problem),
    ),
    each(html("div.totals"), () => found?.quantities ?? [], JSON.stringify, tile),
    html(
      "div.figures",
      { hidden: () => !found },
      panel("course", () => found && heading(quantity()), null, plot),
      ranking(
        "lost",
        say("Lost charging time, by first cause"),
        () => found?.lost,
        ({ hours }) => hours,
        ({ label, stops, hours }) => [
          label,
          plural("{time} in {count} stop", "{time} in {count} stops", stops, {
            time: duration(hours * 3600),
          }),
        ],
        say("No stop of charging is recorded."),
        html("p.note.muted", say("A stop's unrecorded time counts here, but not in the availability.")),
      ),
      panel(
        "by-period",
        () => (picker.isYear() ? say("By month") : say("By day")),
        null,
        each(html("div.list"), () => (found ? [found] : []), JSON.stringify, figures),
        html(
          "p.note.muted",
          say(
            "Availability is the share of the recorded time in which charging was permitted. A dash is not known, and * is known for only a part of the time.",
          ),
        ),
      ),
      ranking(
        "commonest",
        say("Commonest alarms"),
        () => found?.alarms,
        ({ count }) => count,
        ({ label, priority, count }) => [[priorityMark(() => priority), label], number(count)],
        say("No alarm is recorded."),
      ),
    ),
  );
  poll(page, 300_000, load);
  return page;
}

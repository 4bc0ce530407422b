// The waste register: the stock that waits, and a month's consignments, charges, ash and changes.

import { get } from "../api.js";
import { each, html, poll, refresh } from "../dom.js";
import { date, minute, number, seconds } from "../format.js";
import { commandButton } from "../parts/commands.js";
import { gauge } from "../parts/gauge.js";
import { icon } from "../parts/icons.js";
import { cells, facts, panel, table } from "../parts/panel.js";
import { periodPicker } from "../parts/period.js";
import * as forms from "../parts/waste-forms.js";
import { say } from "../words.js";

const when = (iso) => `${date(seconds(iso))} ${minute(seconds(iso))}`;
const mass = (kg) => number(kg, Number.isInteger(kg) || kg >= 100 ? 0 : 1);
const kilograms = (kg) => (kg == null ? say("not known") : `${mass(kg)}\u00a0kg`);
const left = (kg, atMost) => (kg == null ? say("at most {mass} kg", { mass: mass(atMost) }) : kilograms(kg));
const code = (line) => line.code.replaceAll(" ", "\u00a0");
const tag = (text) => html("span.tag", text);
const twoLines = (first, ...rest) => {
  const [main, ...more] = [first, ...rest].filter(Boolean);
  return [main, more.length > 0 && html("small.muted", more.join(" · "))];
};
const marks = (line) => [
  line.withdrawn && tag(say("Withdrawn")),
  line.corrected && tag(say("Corrected")),
  line.simulated && html("span.tag.simulated-entry", say("Simulated")),
];

function stockPanel(shown, load) {
  const waiting = () => shown.stock?.consignments ?? [];
  const item = (line) => {
    const { number: own, category, description, supplier, document, at, mass_kg } = line();
    const isNext = () => waiting()[0]?.number === own;
    return html(
      "li",
      { "data-next": isNext },
      html(
        "h3",
        say("Consignment {number}", { number: own }),
        tag(say("Category {category}", { category })),
        marks(line()),
        html("span.tag.next", { hidden: () => !isNext() }, () =>
          shown.stock?.chosen === own ? say("Chosen for charging") : say("Next to be charged"),
        ),
      ),
      html("p", [description, supplier].filter(Boolean).join(" · ")),
      html(
        "p.amounts",
        html("span.muted", `${when(at)} · ${document}`),
        html("b", () => left(line().left_kg, line().left_at_most_kg)),
      ),
      gauge({ scale: [0, mass_kg], fill: true, value: () => line().left_at_most_kg }),
      html(
        "div.actions",
        commandButton(say("Charge from this"), () => forms.choose(line(), load), { hidden: isNext }),
        commandButton(say("Oldest first"), () => forms.chooseOldest(load), {
          hidden: () => shown.stock?.chosen !== own,
        }),
        commandButton(say("Declare used up"), () => forms.finish(line(), load)),
      ),
    );
  };
  const key = (line) =>
    JSON.stringify({ ...line, left_kg: 0, left_at_most_kg: 0, charged_kg: 0, unweighed_charges: 0 });
  return panel(
    "stock",
    say("Stock now"),
    html("b.total", () => (shown.stock ? left(shown.stock.kg, shown.stock.at_most_kg) : number(null))),
    html(
      "div.controls",
      commandButton(
        [icon("plus"), say("New consignment")],
        () => forms.addConsignment(shown.month?.consignments ?? [], load),
        { class: "primary" },
      ),
      commandButton([icon("plus"), say("Ash sent away")], () => forms.addAsh(shown.month?.ash ?? [], load)),
    ),
    html(
      "p.finding",
      { hidden: () => !shown.stock || waiting().length > 0 },
      say("Nothing waits. Any charge now is recorded as coming from no consignment."),
    ),
    each(
      html("ul.scroll", { tabindex: 0, "aria-label": say("Stock now"), hidden: () => !waiting().length }),
      waiting,
      key,
      item,
    ),
  );
}

/** For each list of a month: its title, its headings, and the cells of a row. */
function lists(shown, load) {
  const amend = (line, known) =>
    !line.withdrawn && [
      commandButton(say("Correct"), () => forms.correct(line, known, load)),
      line.finished && commandButton(say("Put back"), () => forms.reopen(line, load)),
    ];
  const source = (own) => {
    const line = shown.month.consignments.find((it) => it.number === own);
    if (!line) return html("span.tag", { "data-trouble": "low" }, say("No consignment"));
    return twoLines(
      say("Consignment {number}", { number: own }),
      line.description,
      line.supplier,
      line.document,
    );
  };
  return {
    consignments: [
      say("Consignments"),
      [say("No."), say("Arrived"), say("Material"), say("Supplier"), say("Document"), say("Mass"), ""],
      (line) => [
        [html("b", line.number), marks(line)],
        twoLines(when(line.at), line.who),
        twoLines(say("Category {category}", { category: line.category }), line.description, code(line)),
        twoLines(line.supplier, line.origin),
        twoLines(line.document, line.carrier),
        twoLines(
          kilograms(line.mass_kg),
          line.state === "used_up" && say("used up"),
          line.state === "waiting" && say("left: {mass}", { mass: left(line.left_kg, line.left_at_most_kg) }),
        ),
        amend(line, shown.month.consignments),
      ],
    ],
    draws: [
      say("Charges"),
      [say("First charge"), say("Last charge"), say("Consignment"), say("Charges"), say("Mass")],
      (draw) => [
        when(draw.start),
        when(draw.end),
        source(draw.consignment),
        twoLines(
          number(draw.charges),
          draw.unweighed_charges && say("not weighed: {count}", { count: draw.unweighed_charges }),
        ),
        kilograms(draw.kg),
      ],
    ],
    ash: [
      say("Ash"),
      [say("No."), say("Sent"), say("Material"), say("Recipient"), say("Document"), say("Mass"), ""],
      (line) => [
        [html("b", line.number), marks(line)],
        twoLines(when(line.at), line.who),
        twoLines(line.description, code(line)),
        line.recipient,
        twoLines(line.document, line.carrier),
        kilograms(line.mass_kg),
        amend(line, shown.month.ash),
      ],
    ],
    changes: [
      say("Changes"),
      [say("Entered"), say("By"), say("Text"), say("Holds from")],
      (change) => [when(change.entered), change.who, change.text, change.at && when(change.at)],
    ],
  };
}

function monthPanel(shown, picker, load) {
  let current = "consignments";
  const views = Object.entries(lists(shown, load));
  const tabs = views.map(([name, [title]]) =>
    html(
      "button",
      { "aria-pressed": () => current === name, onclick: () => ((current = name), refresh()) },
      title,
    ),
  );
  const rows = (name) => (current === name && shown.month?.[name].toReversed()) || [];
  const tables = views.map(([name, [title, headings, contents]]) => {
    const row = (item) =>
      html("tr", { "data-withdrawn": item().withdrawn }, cells(headings, ...contents(item())));
    const body = each(html("tbody"), () => rows(name), JSON.stringify, row);
    return html(`div.list.${name}`, { hidden: () => !rows(name).length }, table(title, headings, body));
  });
  const figure = (label, key) => [
    label,
    () => (shown.month ? kilograms(shown.month.balance[key]) : number(null)),
  ];
  return panel(
    "register",
    say("Waste register"),
    picker.element,
    html("p.error", { role: "alert", hidden: () => !shown.problem }, () => shown.problem),
    each(
      html("div.findings"),
      () => shown.month?.warnings ?? [],
      String,
      (text) => html("p.finding", text()),
    ),
    facts(
      figure(say("In stock at the start"), "opening_kg"),
      figure(say("Received"), "received_kg"),
      figure(say("Charged from consignments"), "charged_kg"),
      figure(say("Declared used up"), "written_off_kg"),
      figure(say("In stock at the end"), "closing_kg"),
      figure(say("Ash sent away"), "ash_kg"),
    ),
    html("div.segments", { role: "group", "aria-label": say("Waste register") }, tabs),
    html(
      "p.empty",
      { hidden: () => !shown.month || rows(current).length > 0 },
      say("Nothing in this month."),
    ),
    tables,
  );
}

export function wastePage() {
  const shown = { stock: null, month: null, problem: "" };
  let asked = 0;
  async function load() {
    const mine = ++asked;
    const [stock, month] = await Promise.all([get("waste/stock"), get("waste", picker.query())]);
    if (mine !== asked) return;
    shown.stock = stock.ok ? stock.body : null;
    shown.month = month.ok ? month.body : null;
    shown.problem = [stock, month].find(({ ok }) => !ok)?.body.detail ?? "";
    refresh();
  }
  const picker = periodPicker(() => ((shown.month = null), refresh(), load()));
  const page = html("div.page.waste", stockPanel(shown, load), monthPanel(shown, picker, load));
  poll(page, 15_000, load);
  return page;
}

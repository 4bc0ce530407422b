// plotly, loaded when the first chart is needed, and dressed in the console's colours.

import { html } from "../dom.js";
import { seconds, zoneOffset } from "../format.js";
import { say, wording } from "../words.js";

// plotly adds a style sheet for its maps, which the content security policy forbids, unless this id is taken.
document.head.append(
  html("meta", { id: "9f215cf04c5486422605d13261cb87401f4e7763b6296af81e98efbc0130da53" }),
);

let loading = null;

function plotly() {
  return (loading ??= new Promise((resolve) => {
    const failed = () => ((loading = null), resolve(null));
    document.head.append(
      html("script", { src: "/app/plotly.min.js", onload: () => resolve(window.Plotly), onerror: failed }),
    );
  }));
}

const rootStyle = () => getComputedStyle(document.documentElement);
export const colour = (name) => rootStyle().getPropertyValue(`--${name}`).trim();
export const pen = (index) =>
  colour("pens")
    .split(/,\s*/)
    .at(index % 8);
export const rem = () => parseFloat(rootStyle().fontSize);

/** plotly reads some HTML in its texts, and people's words must stay words. */
export const plain = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/**
 * plotly knows no time zones. One offset serves a whole chart, so that the axis neither folds nor jumps
 * when the clocks change; `label` names it.
 */
export function timeAxis(at) {
  const offset = zoneOffset(at);
  const hours = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
  return {
    label: offset ? `UTC${offset > 0 ? "+" : "−"}${hours}` : "UTC",
    x: (time) => new Date((time + offset) * 1000).toISOString().slice(0, -1),
    time: (x) => seconds(`${x.replace(" ", "T")}${"0000-01-01T00:00".slice(x.length)}Z`) - offset,
  };
}

// plotly's own dates have English months in them.
export const DATES = {
  tickformatstops: [
    { dtickrange: [null, 59_000], value: `%H:%M:%S\n${wording.day}` },
    { dtickrange: [59_000, 86_000_000], value: `%H:%M\n${wording.day}` },
    { dtickrange: [86_000_000, 2_000_000_000], value: wording.day },
    { dtickrange: [2_000_000_000, null], value: wording.month },
  ],
};

export const axis = (options) => ({
  gridcolor: colour("sunken"),
  linecolor: colour("edge"),
  showline: true,
  zeroline: false,
  ...options,
});

export const limitLine = (value, text, yref = "y", under = false) => ({
  type: "line",
  xref: "paper",
  x0: 0,
  x1: 1,
  yref,
  y0: value,
  y1: value,
  line: { color: colour("ink"), width: 1.2, dash: "dash" },
  label: {
    text: ` ${text}`,
    textposition: "start",
    yanchor: under ? "top" : "bottom",
    font: { color: colour("muted"), size: 0.85 * rem() },
  },
});

/** An element with `draw(traces, layout)`. It follows its own size, and frees itself once it has left the page. */
export function chart(label, listeners = {}) {
  const plot = html("div.plot", { "data-waiting": say("Loading the chart…") });
  const element = html("div.chart", { role: "img", "aria-label": label }, plot);
  const sizes = new ResizeObserver(() => {
    if (!plot.data) return;
    if (element.isConnected)
      return void window.Plotly.relayout(plot, { width: plot.clientWidth, height: plot.clientHeight });
    sizes.disconnect();
    window.Plotly.purge(plot);
  });
  sizes.observe(element);
  element.draw = async (traces, layout) => {
    const Plotly = await plotly();
    if (!Plotly || !element.isConnected) return;
    const first = !plot.data;
    const dress = {
      width: plot.clientWidth,
      height: plot.clientHeight,
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: colour("raised"),
      font: { family: rootStyle().fontFamily, size: 0.85 * rem(), color: colour("muted") },
      hoverlabel: { bgcolor: colour("raised"), bordercolor: colour("edge"), font: { color: colour("ink") } },
      margin: { l: 4 * rem(), r: 1.2 * rem(), t: 0.4 * rem(), b: 2.8 * rem() },
      showlegend: false,
      separators: `${wording.decimal_mark} `,
    };
    await Plotly.react(
      plot,
      traces,
      { ...dress, ...layout },
      { displayModeBar: false, showTips: false, doubleClick: false },
    );
    if (first && plot.on)
      for (const [name, listener] of Object.entries(listeners)) plot.on(`plotly_${name}`, listener);
  };
  return element;
}

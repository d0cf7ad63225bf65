// Plotly charts. Titles and legends are HTML text, because Plotly would read a user's names as markup.

import { $, fill, h, number } from "dom";
import { GREY } from "session";

export const MARGIN = { l: 52, r: 14, t: 8, b: 24 };
export const INK = "#1d2730";
const CONFIG = { displayModeBar: false, showTips: false };

export const faded = (colour, alpha) => colour + Math.round(255 * alpha).toString(16).padStart(2, "0");
export const line = (x, y, style, more = {}) => ({ x, y, mode: "lines", line: style, hoverinfo: "skip", ...more });

const resizing = new ResizeObserver((entries) => {
  for (const { target, contentRect: { width, height } } of entries) {
    if (!target.isConnected) {
      resizing.unobserve(target);
      Plotly.purge(target);
    } else if (width && target.layout && (target.layout.width !== width || target.layout.height !== height)) {
      Plotly.relayout(target, { width, height });
      target.dispatchEvent(new Event("resized", { bubbles: true }));
    }
  }
});

/** Draw into a `.chart`. `key` lists the legend as [kind of swatch, colour, words]; `summary` is for screen readers. */
export function plot(chart, { title, unit, key = [], summary, traces, x = {}, y = {}, layout = {} }) {
  if (!chart.firstChild) {
    chart.append(h("div", { class: "caption" }), h("div", { class: "frame" }, h("div", { class: "plot", role: "img" })));
    resizing.observe($(".plot", chart));
  }
  const legend = key.map(([kind, colour, words]) => [h("span", { class: `swatch ${kind}`, colour }), words]);
  fill(
    $(".caption", chart),
    h("p", {}, title && h("b", {}, title), unit && h("span", {}, unit)),
    h("p", { class: "key" }, legend),
  );
  const target = $(".plot", chart), { width, height } = target.getBoundingClientRect();
  const axis = { fixedrange: true, gridcolor: "#edf0f2", zeroline: false, ticklabelstandoff: 4 };
  target.setAttribute("aria-label", summary ?? title);
  return Plotly.react(target, traces, {
    width, height, margin: MARGIN, showlegend: false, dragmode: false, hovermode: "x unified",
    font: { family: getComputedStyle(chart).fontFamily, size: 12, color: GREY },
    hoverlabel: { bgcolor: "#fff", bordercolor: "#dde2e6", font: { color: INK } },
    xaxis: { ...axis, showgrid: false, showline: true, linecolor: "#aab3ba", spikethickness: 1, ...x },
    yaxis: { ...axis, ...y },
    ...layout,
  }, CONFIG);
}

/** The area between two curves. With `upright`, the curves are functions of the vertical axis. */
export function band(along, lower, upper, colour, upright = false) {
  const [x, y] = [[...along, ...along.toReversed()], [...lower, ...upper.toReversed()]];
  return line(upright ? y : x, upright ? x : y, { width: 0 }, { fill: "toself", fillcolor: colour, connectgaps: true });
}

/** The vertical range that holds these fans and any further values, with a share of it to spare at each end. */
export function extent(fans, spare = 0.04, more = []) {
  const edges = fans.flatMap(({ bands, model }) => [bands.lower_95, bands.upper_95, model?.lower_80, model?.upper_80]);
  const values = [...edges, ...fans.map((fan) => fan.past.values), more].flat().filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = spare * (high - low > 1e-6 * Math.abs(high) ? high - low : 2 * Math.abs(high) || 10);
  return [low - room, high + room];
}

export const yearsOf = (fan) => [Math.min(fan.past.years[0] ?? Infinity, fan.years[0]), fan.years.at(-1) + 0.5];

/** A fan chart: the past, the scenario's intervals, median and a few paths, and the model's own forecast behind. */
export function fanChart(chart, fan, colour, { range = extent([fan]), brief = false, extra = [], ...rest } = {}) {
  const { years, bands, model, past } = fan;
  const size = Math.max(...range.map(Math.abs));
  const format = fan.unit === "share" ? ".1%" : size >= 1000 ? ",.0f" : size >= 20 ? ".1f" : ".2f";
  const median = (of, name, style) => line(years, of.median, style, {
    name, hoverinfo: "all", customdata: years.map((_, i) => [of.lower_80[i], of.upper_80[i]]),
    hovertemplate: `%{y:${format}} (80%: %{customdata[0]:${format}} to %{customdata[1]:${format}})`,
  });
  const traces = [
    band(years, bands.lower_95, bands.upper_95, faded(colour, 0.11)),
    band(years, bands.lower_80, bands.upper_80, faded(colour, 0.22)),
    ...(brief ? [] : fan.paths.map((path) => line(years, path, { color: faded(colour, 0.55), width: 0.8 }))),
    ...(model ? [model.lower_80, model.upper_80].map((y) => line(years, y, { color: GREY, width: 1.2, dash: "2px,3px" })) : []),
    ...(model ? [median(model, "Model alone", { color: GREY, width: 1.8, dash: "5px,4px" })] : []),
    median(bands, "Forecast", { color: colour, width: 2.6 }),
    line(past.years, past.values, { color: INK, width: 1.8 }, { name: "Observed", hoverinfo: "all", hovertemplate: `%{y:${format}}` }),
    ...extra,
  ];
  const key = [
    ...(brief ? [] : [["line", INK, "Observed"]]),
    ["area", colour, brief ? "80%, 95%" : "80%, 95% and single paths"],
    ...(model ? [["dashed", GREY, "Model alone, 80%"]] : []),
  ];
  const [middle, lower, upper] = [bands.median, bands.lower_80, bands.upper_80].map((v) => number(+(v.at(-1) ?? NaN).toPrecision(3)));
  return plot(chart, {
    title: fan.title, unit: fan.unit, key, traces,
    summary: `${fan.title} in ${years.at(-1)}: median ${middle}, 80% interval ${lower} to ${upper}.`,
    x: { range: yearsOf(fan), tickformat: "d" },
    y: { range, tickformat: fan.unit === "share" ? "~%" : "", zeroline: true, zerolinecolor: "#c5ccd2" },
    ...rest,
  });
}

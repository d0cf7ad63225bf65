// The panel with the chance of a statement, and the sources of uncertainty.

import { INK, extent, fanChart, line, plot } from "charts";
import { $, fill, h } from "dom";
import { topicPicker } from "parts";
import { GREY, colourOf, current, get, refresh, session } from "session";

const SOURCES = { fertility: "#d55e00", mortality: "#0072b2", migration: "#009e73", chance: "#e69f00", interaction: "#aab3ba" };

export function chances() {
  const form = $("#statement"), { claim, amount, when, year } = form.elements;
  const topic = topicPicker($("#chances-topic"), () => ((amount.value = ""), refresh()));
  const question = () => ({ scenario: current().id, region: session.region, ...topic() });
  let explained;

  function draw(answer) {
    const { id, name } = current(), { fan, limit } = answer;
    amount.value ||= answer.amount;
    year.value ||= answer.year;
    const figure = (of, colour, whose) => h("p", { colour }, h("strong", {}, of.words), whose);
    fill($("#answers"), fan.model && figure(answer.scenario, colourOf(id), name), figure(answer.model, fan.model ? GREY : colourOf(id), "The model alone"));
    const range = extent([fan], 0.04, [limit]), style = { color: INK, width: 1.5, dash: "2px,3px" };
    const marks = limit === null ? [line([answer.year, answer.year], range, style)] : [
      line([fan.years[0], answer.year], [limit, limit], style),
      { x: [answer.year], y: [limit], mode: "markers", marker: { color: INK, size: 9 }, hoverinfo: "skip" },
    ];
    if (explained !== JSON.stringify([question(), current()])) {
      $("#sources-words").textContent = "Working it out…";
      $("#sources-chart").style.opacity = 0.25;
    }
    return fanChart($("#chance-chart"), fan, colourOf(id), { range, extra: marks });
  }

  async function afterwards(signal) {
    const chart = $("#sources-chart"), words = $("#sources-words");
    try {
      const { years, shares, ...answer } = await get("panel/sources", question(), signal);
      [words.textContent, chart.style.opacity, chart.hidden] = [answer.words, 1, false];
      explained = JSON.stringify([question(), current()]);
      const colour = (source) => SOURCES[source] ?? GREY;
      await plot(chart, {
        summary: answer.words, key: shares.map(({ source }) => ["posterior", colour(source), source]),
        traces: shares.map(({ source, values }) => line(years, values, { width: 0, color: colour(source) }, {
          name: source, stackgroup: "all", fillcolor: colour(source), hoverinfo: "all", hovertemplate: "%{y:.0%}",
        })),
        x: { tickformat: "d" }, y: { range: [0, 1], tickformat: ".0%" },
      });
    } catch (problem) {
      if (signal.aborted || problem.cancelled || problem.lost) throw problem;
      [words.textContent, chart.hidden] = [problem.message, true];
    }
  }

  Object.assign(year, { min: session.setting.first_year, max: session.setting.last_year });
  form.addEventListener("submit", (event) => (event.preventDefault(), refresh()));
  form.addEventListener("change", () => {
    amount.hidden = when.hidden = claim.value === "peaks before";
    refresh();
  });
  session.addEventListener("region", () => (amount.value = ""));
  return {
    path: "chance", draw, afterwards,
    query: () => ({ ...topic(), claim: claim.value, amount: amount.value.trim(), when: when.value, year: year.value }),
  };
}

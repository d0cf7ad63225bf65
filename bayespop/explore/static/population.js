// The panel with any quantity's fan, and the pyramid of any year.

import { INK, band, faded, fanChart, line, plot } from "charts";
import { $ } from "dom";
import { topicPicker } from "parts";
import { GREY, colourOf, current, refresh, session } from "session";

const SIDES = [1, -1]; // women to the right

function drawPyramid(chart, { year, base_year: baseYear, base, observed, bands, model }, colour, reach) {
  const ages = base[0].flatMap((_, age) => [age, age + 1]);
  const traces = SIDES.flatMap((side, sex) => {
    const steps = (people) => people[sex].flatMap((count) => [side * count, side * count]);
    const middle = bands?.median ?? observed, own = bands ? colour : GREY;
    return [
      bands ? band(ages, steps(bands.lower_95), steps(bands.upper_95), faded(colour, 0.13), true) : [],
      bands ? band(ages, steps(bands.lower_80), steps(bands.upper_80), faded(colour, 0.25), true)
        : band(ages, ages.map(() => 0), steps(observed), faded(GREY, 0.25), true),
      line(steps(base), ages, { color: INK, width: 1 }),
      model ? line(steps(model), ages, { color: GREY, width: 1.5, dash: "3px,3px" }) : [],
      line(steps(middle), ages, { color: own, width: 1.8 }, {
        name: sex ? "Men" : "Women", hoverinfo: "all", hovertemplate: "aged %{customdata[0]}: %{customdata[1]:,.0f}<extra></extra>",
        customdata: middle[sex].flatMap((count, age) => [[age, count], [age, count]]),
      }),
    ].flat();
  });
  const power = 10 ** Math.floor(Math.log10(reach / 2)), tick = power * Math.floor(reach / 2.05 / power || 1);
  const ticks = [-2, -1, 0, 1, 2].map((n) => n * tick);
  const name = (text, x) => ({ text, x, y: 1, xref: "paper", yref: "paper", showarrow: false, font: { size: 14, color: INK } });
  return plot(chart, {
    summary: `The population pyramid of ${year}.`, traces,
    key: [
      bands ? ["area", colour, "Median, 80%, 95%"] : ["area", GREY, "Observed"],
      ...(model ? [["dashed", GREY, "Model alone"]] : []),
      ["line", INK, String(baseYear)],
    ],
    x: { range: [-reach, reach], tickvals: ticks, ticktext: ticks.map((n) => Math.abs(n).toLocaleString("en-US")), zeroline: true, zerolinecolor: "#aab3ba" },
    y: { range: [0, ages.at(-1)] },
    layout: { hovermode: "closest", annotations: [name("Men", 0.02), name("Women", 0.98)] },
  });
}

export function population() {
  const topic = topicPicker($("#population-topic")), slider = $("#pyramid-year");
  const { first_observed: min, last_year: last } = session.setting;
  let reach = 0, timer;
  Object.assign(slider, { min, max: last + 1, value: last + 1 });
  slider.addEventListener("input", () => {
    $("#pyramid-shown").textContent = slider.value;
    timer ??= setTimeout(() => ((timer = null), refresh()), 150);
  });
  session.addEventListener("moved", () => (reach = 0));
  return {
    query: () => ({ ...topic(), year: slider.value }),
    draw({ fan, pyramid }) {
      const colour = colourOf(current().id);
      // The scale only grows while the years go by, so that a change of size can be seen.
      reach = Math.max(reach, 1.04 * Math.max(1, ...[pyramid.base, pyramid.observed ?? pyramid.bands.upper_95].flat(2)));
      $("#pyramid-shown").textContent = pyramid.year;
      return Promise.all([fanChart($("#population-chart"), fan, colour), drawPyramid($("#pyramid"), pyramid, colour, reach)]);
    },
  };
}

// The panel with scenarios side by side.

import { extent, fanChart } from "charts";
import { $, fill, h } from "dom";
import { topicPicker } from "parts";
import { colourOf, refresh, session } from "session";

export function compare() {
  const topic = topicPicker($("#compare-topic")), year = $("#compare-year"), reference = $("#reference");
  const leftOut = new Set();
  const all = () => [{ id: 0, name: "The model alone" }, ...session.state.scenarios];

  function drawChoices() {
    const first = all().find(({ id }) => id === +reference.value)?.id ?? 0;
    fill(reference, all().map(({ id, name }) => h("option", { value: id }, name)));
    reference.value = first;
    fill($("#among"), all().filter(({ id }) => id !== first).map(({ id, name }) => h(
      "label", { colour: colourOf(id) },
      h("input", {
        type: "checkbox", checked: leftOut.has(id) ? null : "", "data-key": id,
        onchange: () => (leftOut.delete(id) || leftOut.add(id), refresh()),
      }),
      name,
    )));
  }

  function draw({ scenarios, fans, rows, ...answer }) {
    year.value ||= answer.year;
    const cell = (one, index) => h(
      "td", { colour: colourOf(scenarios[index].id) },
      h("div", {}, one.median, " ", h("small", {}, one.interval)),
      one.change && h("div", { class: "change" }, one.change, " ", h("small", {}, one.change_interval)),
    );
    fill(
      $("#comparison"),
      h("thead", {}, h("tr", {}, [`In ${answer.year}`, ...scenarios.map(({ name }) => name)].map((head) => h("th", { scope: "col" }, head)))),
      h("tbody", {}, rows.map(({ label, cells }) => h("tr", {}, h("th", { scope: "row" }, label), cells.map(cell)))),
    );
    fill($("#compared"), h("h2", {}, fans[0].title), h("p", { class: "note" }, fans[0].unit));
    const strip = $("#side-by-side"), charts = fans.map((_, index) => strip.children[index] ?? h("div", { class: "chart" }));
    fill(strip, charts);
    return Promise.all(fans.map((fan, index) => fanChart(charts[index], fan, colourOf(scenarios[index].id), {
      range: extent(fans), brief: true, title: scenarios[index].name, unit: "", key: [],
    })));
  }

  Object.assign(year, { min: session.setting.first_year, max: session.setting.last_year });
  year.addEventListener("change", refresh);
  reference.addEventListener("change", () => (drawChoices(), refresh()));
  session.addEventListener("state", drawChoices);
  return {
    query() {
      const others = all().map(({ id }) => id).filter((id) => id !== +reference.value && !leftOut.has(id));
      return { ...topic(), year: year.value, among: [reference.value, ...others].join() };
    },
    draw,
  };
}

// Pieces that several panels have.

import { fanChart } from "charts";
import { $, fill, h } from "dom";
import { colourOf, current, refresh, session } from "session";

/** The choice of a quantity, sex and ages. It returns a function that reads the choice. */
export function topicPicker(element, onchange = refresh) {
  const [quantity, sex, ages] = ["quantity", "sex", "ages"].map((name) => $(`[name=${name}]`, element));
  const known = session.setting.quantities;
  fill(quantity, known.map((one) => h("option", { value: one.quantity }, one.label)));
  const adjust = () => {
    const narrowed = known[quantity.selectedIndex].narrowed_by, ratio = quantity.value.endsWith("ratio");
    for (const control of [sex, ages]) control.disabled = !narrowed.includes(control.name);
    ages.labels[0].firstChild.textContent = ratio ? "Working ages " : quantity.value === "life_expectancy" ? "At age " : "Ages ";
    ages.placeholder = ratio ? "20-64" : quantity.value === "life_expectancy" ? "0" : "all, or 65+, 6-15";
  };
  quantity.addEventListener("change", () => {
    ages.value = quantity.value === "population_share" ? "65+" : ""; // ages mean something else for each quantity
    adjust();
  });
  for (const control of [quantity, sex, ages]) control.addEventListener("change", onchange);
  adjust();
  const read = (control) => (!control.disabled && control.value.trim()) || null;
  return () => ({ quantity: quantity.value, sex: read(sex), ages: read(ages) });
}

/** The population's fan and main figures in the scenario, beside the model's. */
export function drawConsequences(card, { fan, year, rows, notes }, withFan = true) {
  const { id, name } = current(), differs = Boolean(fan.model);
  const cell = (one) => h("td", {}, one.median, h("small", {}, one.interval));
  const heads = [`In ${year}`, "Model alone", ...(differs ? [name, "Change"] : [])];
  fill(
    $("table", card),
    h("thead", {}, h("tr", {}, heads.map((head) => h("th", { scope: "col" }, head)))),
    h("tbody", {}, rows.map(({ label, cells: [own, scenario] }) => h(
      "tr", {}, h("th", { scope: "row" }, label), cell(own),
      differs && [cell(scenario), h("td", { class: "change" }, scenario.change)],
    ))),
  );
  const details = $(".notes", card), warns = notes.some((note) => note.includes("NOT CONVERGED"));
  details.hidden = !notes.length;
  details.classList.toggle("warns", warns);
  $("summary", details).textContent = warns ? "The fit has not converged, so its intervals cannot be trusted" : "Notes on this forecast";
  fill($("ul", details), notes.map((note) => h("li", {}, note)));
  if (withFan) return fanChart($(".chart", card), fan, colourOf(id), { brief: true });
}

// The panel on which a view is dragged or typed.

import { extent, fanChart, yearsOf } from "charts";
import { $, fill, h, numbersOf } from "dom";
import { Handles, rounded, stepOf } from "handles";
import { drawConsequences } from "parts";
import { change, colourOf, current, refresh, session } from "session";

const NUMBERS = ["year", "lower", "median", "upper"];
const HINT = "Drag the three handles or type your view. You should be 80% sure that the truth will lie between " +
  "low and high. With a handle in focus, the arrow keys move it.";
const LOCAL = " A view on a region leaves the whole as it is: what this region gains, the others lose.";

export function views() {
  const form = $("#view-form"), chart = $("#view-chart"), error = $("#views-error");
  const { drivers, first_year: first, last_year: last } = session.setting;
  let driver = drivers[0], handles, shown;
  let wanted = null; // the year of the view that is being edited
  let adding = false; // whether the form holds a further view, not one of those that are set
  let typed = false; // whether the form holds numbers that are not set, which a redraw must leave alone

  const about = (one, view) => view.quantity === one.quantity && view.sex === one.sex;
  const regionOf = (one) => (one.regional ? session.region : null); // other views can only be about the whole
  const viewsOn = (one) => current().views.filter((view) => about(one, view) && view.region === regionOf(one));
  const edited = () => (adding ? null : viewsOn(driver).find((view) => view.year === wanted) ?? viewsOn(driver)[0]);

  function choose(one, year = null, another = false) {
    handles?.finish();
    [driver, wanted, adding, typed] = [one, year, another, false];
    error.textContent = "";
    drawChoices();
    refresh();
  }

  async function set(view) {
    const { quantity, sex } = driver, region = regionOf(driver), mode = region ? "replace" : form.elements.mode.value, on = driver;
    const replaced = () => (on === driver ? edited()?.year ?? null : null);
    typed = true;
    try {
      const fields = () => ({ action: "set_view", quantity, sex, region, mode, ...view, instead_of: replaced() });
      if ((await change(fields, on)) && on === driver) [wanted, adding, typed] = [view.year, false, false];
      error.textContent = "";
    } catch (problem) {
      error.textContent = problem.message;
    }
  }

  function submit() {
    try {
      set(numbersOf(form, NUMBERS));
    } catch (problem) {
      error.textContent = problem.message;
    }
  }

  function write(view) {
    for (const name of NUMBERS) {
      form.elements[name].value = view[name];
      form.elements[name].removeAttribute("aria-invalid");
    }
  }

  /** Where the handles wait until a view is set: on the forecast, in a round year that has no view. */
  function suggestion({ years, bands }, step) {
    const free = years.filter((year) => !viewsOn(driver).some((view) => view.year === year));
    const distance = (year) => Math.abs(year - (first + 0.7 * (last - first))) + (year % 10 ? 1000 : 0);
    const year = free.toSorted((a, b) => distance(a) - distance(b))[0] ?? last;
    const [lower, median, upper] = [bands.lower_80, bands.median, bands.upper_80].map((v) => v[years.indexOf(year)]);
    const view = { year, median, lower: Math.min(lower, median - step), upper: Math.max(upper, median + step) };
    for (const part of NUMBERS.slice(1)) view[part] = rounded(view[part], step);
    return view;
  }

  function drawChoices() {
    fill($("#drivers"), drivers.map((one) => h(
      "button", { "aria-pressed": one === driver, "data-key": one.label, onclick: () => choose(one) },
      one.label, viewsOn(one).length > 0 && h("span", { class: "dot", role: "img", "aria-label": "has a view" }),
    )));
    fill($("#view-list"), current().views.map((view) => {
      const on = drivers.find((one) => about(one, view) && view.region === regionOf(one));
      const remove = () => change({ action: "remove_view", text: view.text }).then(
        () => (choose(driver), $("#drivers [aria-pressed=true]").focus()),
        (problem) => (error.textContent = problem.message),
      );
      return h(
        "li", {}, on ? h("button", { "data-key": view.text, onclick: () => choose(on, view.year) }, view.words) : view.words,
        h("button", { "aria-label": `Remove the view: ${view.words}`, title: "Remove this view", onclick: remove }, "✕"),
      );
    }));
    form.elements.mode.disabled = Boolean(regionOf(driver));
    if (form.elements.mode.disabled) form.elements.mode.value = "replace";
    $("#another-year").disabled = !viewsOn(driver).length;
  }

  async function draw({ fan, verdicts, consequences }) {
    const stated = edited(), all = viewsOn(driver).filter((view) => view.year <= last);
    const verdict = stated && verdicts[stated.year];
    $("#verdict").textContent = verdict ? verdict.text : HINT + (regionOf(driver) ? LOCAL : "");
    $("#verdict").classList.toggle("far", Boolean(verdict?.far));
    // The axes stand still while the fan fits, or the chart would move under the hand that drags it.
    const ends = all.flatMap((view) => [view.lower, view.upper]), needed = extent([fan], 0.02, ends);
    const fresh = extent([fan], 0.12, ends), key = [driver.label, session.region].join();
    const fits = shown?.key === key && shown.y[0] <= needed[0] && shown.y[1] >= needed[1] &&
      shown.y[1] - shown.y[0] < 1.6 * (fresh[1] - fresh[0]);
    if (!fits && !handles?.moving) shown = { key, x: yearsOf(fan), y: fresh, years: [first, last] };
    const others = all.filter((view) => view !== stated), each = (read) => others.map(read);
    const marks = {
      x: each((view) => view.year), y: each((view) => view.median), mode: "markers", hoverinfo: "skip",
      marker: { color: "#1d2730", size: 8 },
      error_y: { array: each((v) => v.upper - v.median), arrayminus: each((v) => v.median - v.lower), color: "#1d2730" },
    };
    const drawn = fanChart(chart, fan, colourOf(current().id), { range: shown.y, extra: [marks] });
    handles ??= new Handles($(".frame", chart), { onmove: write, onset: set });
    if (!handles.moving) {
      const source = stated && stated.year <= last ? stated : suggestion(fan, stepOf(shown.y));
      const view = Object.fromEntries(NUMBERS.map((name) => [name, source[name]]));
      handles.show(view, shown, source === stated);
      if (!typed) write(view);
      if (!typed && stated) form.elements.mode.value = stated.mode;
    }
    await Promise.all([drawn, drawConsequences($("#views-consequences"), consequences)]);
  }

  Object.assign(form.elements.year, { min: first, max: last });
  form.addEventListener("submit", (event) => (event.preventDefault(), submit()));
  form.addEventListener("input", (event) => (typed ||= event.target.name !== "mode"));
  form.elements.mode.addEventListener("change", () => edited() && submit());
  $("#another-year").addEventListener("click", () => choose(driver, null, true));
  session.addEventListener("state", drawChoices);
  session.addEventListener("leaving", () => handles?.finish());
  session.addEventListener("moved", () => choose(driver, wanted));
  return { query: () => ({ quantity: driver.quantity, sex: driver.sex }), draw };
}

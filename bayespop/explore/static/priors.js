// The panel with each prior beside its posterior.

import { INK, faded, fanChart, line, plot } from "charts";
import { $, fill, h, numbersOf } from "dom";
import { drawConsequences } from "parts";
import { GREY, change, colourOf, current, refresh, session } from "session";

const placeOf = ({ kind, name, element }) => ({ kind, name, element });
const keyOf = ({ kind, name, element }) => [kind, name, element ?? []].flat().join(".");

function ranges({ prior, posterior }) {
  if (!prior) return h("span", { class: "note" }, "fixed");
  const all = [...prior, ...(posterior ?? [])], low = Math.min(...all), width = Math.max(...all) - low;
  const bar = (kind, [from, , to]) => {
    const element = h("span", { class: `range ${kind}` });
    Object.assign(element.style, { marginLeft: `${100 * (from - low) / width}%`, width: `${100 * (to - from) / width}%` });
    return element;
  };
  return h("span", { "aria-hidden": true }, bar("prior", prior), posterior && bar("posterior", posterior));
}

function drawCurves(chart, { curves, changed, words }, colour) {
  const area = (y, own, alpha) => line(curves.x, y, { color: own, width: 2 }, { fill: "tozeroy", fillcolor: faded(own, alpha) });
  return plot(chart, {
    summary: words,
    traces: [
      area(curves.prior, GREY, 0.15),
      curves.posterior && area(curves.posterior, colour, 0.25),
      changed && line(curves.x, curves.saved, { color: INK, width: 1.2, dash: "4px,4px" }),
    ].filter(Boolean),
    key: [["area", GREY, "Prior"], ["area", colour, "Posterior"], ...(changed ? [["dashed", INK, "The saved prior"]] : [])],
    y: { visible: false, rangemode: "tozero" },
    layout: { margin: { l: 14, r: 14, t: 8, b: 24 } },
  });
}

export function priors() {
  const form = $("#prior-form"), error = $("#priors-error"), offer = $("#offer");
  let picked = {}, chosen, offered, typed = false;

  function choose(prior) {
    [picked, typed, offer.hidden, error.textContent] = [prior, false, true, ""];
    refresh();
  }

  async function set(action, fields) {
    [offer.hidden, error.textContent] = [true, ""];
    try {
      await change({ action, ...fields });
      typed = session.state.refit?.state === "running" && action === "refit";
    } catch (problem) {
      if (!problem.needs_refit) return void (error.textContent = problem.message);
      [offered, offer.hidden] = [fields, false];
      $("span", offer).textContent = `Reweighting is not reliable for this change (${problem.message}). ` +
        `A refit samples the ${fields.kind} model again, and you can go on working meanwhile.`;
      $("#start-refit").focus();
    }
  }

  form.addEventListener("input", () => ([typed, offer.hidden] = [true, true]));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    try {
      set("set_prior", { ...placeOf(chosen), ...numbersOf(form, ["lower", "upper"].slice(-chosen.limits)) });
    } catch (problem) {
      error.textContent = problem.message;
    }
  });
  $("#restore-prior").addEventListener("click", () => set("set_prior", placeOf(chosen)));
  $("#start-refit").addEventListener("click", () => (set("refit", offered), form.elements.upper.focus()));
  for (const name of ["moved", "refitted"]) session.addEventListener(name, () => choose(picked));

  function draw({ rows, fan, consequences, ...answer }) {
    chosen = answer.chosen;
    $("#priors-consequences").hidden = !chosen;
    form.hidden = !chosen?.limits;
    $("#prior-chart").hidden = !chosen?.curves;
    if (!chosen) return void ($("#prior-meaning").textContent = "This model estimates nothing from a named prior.");
    const colour = colourOf(current().id);
    fill($("#prior-list"), rows.map((row, index) => [
      row.kind !== rows[index - 1]?.kind && h("h3", {}, row.kind),
      h("button", {
        "aria-pressed": keyOf(row) === keyOf(chosen), "data-key": keyOf(row),
        class: row.changed ? "changed" : null, title: row.meaning, onclick: () => choose(placeOf(row)),
      }, row.label + (row.changed ? " (changed)" : ""), ranges(row)),
    ]));
    $("#prior-name").textContent = `${chosen.label}, in the ${chosen.kind} model`;
    $("#prior-meaning").textContent = chosen.meaning;
    $("#prior-words").textContent = chosen.words;
    $("#prior-method").textContent = `${chosen.name} ~ ${chosen.formula}. ${chosen.method}`;
    $("#restore-prior").disabled = !chosen.changed;
    form.elements.lower.disabled = chosen.limits < 2;
    if (chosen.limits && !typed) {
      [form.elements.lower.value, , form.elements.upper.value] = chosen.prior.map((value) => +value.toPrecision(3));
    }
    drawConsequences($("#priors-consequences"), consequences, false);
    return Promise.all([
      chosen.curves && drawCurves($("#prior-chart"), chosen, colour),
      fanChart($("#prior-effect"), fan, colour, { brief: true }),
    ]);
  }

  return { query: () => picked, draw };
}

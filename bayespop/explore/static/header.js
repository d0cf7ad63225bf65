// The scenarios, undo and redo, the region, and a refit's progress.

import { $, fill, h } from "dom";
import { adopt, change, colourOf, current, get, session } from "session";

const POLL = 600; // milliseconds between looks at a refit
const tell = (name) => session.dispatchEvent(new Event(name));

/** Go to another scenario or step. The panels first state what is half done, and then drop what they held. */
async function go(fields) {
  tell("leaving");
  await change(fields);
  $("#alert").textContent = "";
  tell("moved");
}

const attempt = (fields) => go(fields).catch((problem) => ($("#alert").textContent = problem.message));

function askName(renaming) {
  const dialog = $("#naming"), form = $("form", dialog), { name, copy } = form.elements;
  const taken = session.state.scenarios.map((scenario) => scenario.name);
  let count = taken.length + 1;
  while (taken.includes(`Scenario ${count}`)) count += 1;
  $("#naming-title").textContent = renaming ? "Rename the scenario" : "A new scenario";
  [$("#copying").hidden, $("#naming-error").textContent] = [renaming, ""];
  name.value = renaming ? current().name : `Scenario ${count}`;
  form.onsubmit = (event) => {
    event.preventDefault();
    go({ action: renaming ? "rename" : copy.checked ? "copy" : "new", name: name.value.toWellFormed() })
      .then(() => dialog.close(), (problem) => ($("#naming-error").textContent = problem.message));
  };
  dialog.showModal();
  name.select();
}

function drawScenarios() {
  const { scenarios, undo, redo } = session.state;
  document.body.style.setProperty("--own", colourOf(current().id));
  fill($("#scenarios"), scenarios.map(({ id, name }) => h(
    "button", { "aria-pressed": id === current().id, "data-key": id, colour: colourOf(id), onclick: () => attempt({ action: "select", scenario: id }) },
    h("span", { class: "dot" }), name,
  )));
  // These are not `disabled`, which would throw the keyboard's focus out of them.
  $("#delete").ariaDisabled = scenarios.length < 2;
  for (const [name, step] of Object.entries({ undo, redo })) {
    Object.assign($(`#${name}`), { ariaDisabled: !step, title: step ? `${$(`#${name}`).textContent} the ${step}` : "" });
  }
}

let watching = false;

function drawRefit(refit) {
  $("#refit").hidden = refit?.state !== "running";
  if ($("#refit").hidden) return;
  const done = refit.status.match(/(\d+)%/), bar = $("#refit progress");
  $("#refit-words").textContent = `Refitting ${refit.kind}: ${refit.status || "working"} (${Math.round(refit.seconds)} s)`;
  done ? (bar.value = +done[1]) : bar.removeAttribute("value");
}

async function watchRefit() {
  let { state } = session;
  drawRefit(state.refit);
  if (watching || state.refit?.state !== "running") return;
  try {
    for (watching = true; state.refit.state === "running"; drawRefit(state.refit)) {
      await new Promise((resolve) => setTimeout(resolve, POLL));
      state = await get("state");
    }
    if (state.refit.state === "failed") $("#alert").textContent = `The refit failed, and nothing was changed. ${state.refit.error}`;
    adopt(state);
    tell("refitted");
    tell("refresh");
  } catch (problem) {
    $("#alert").textContent = problem.message;
  }
  watching = false;
}

export function header() {
  const act = (action) => $(`#${action}`).ariaDisabled !== "true" && attempt({ action });
  for (const action of ["delete", "undo", "redo"]) $(`#${action}`).addEventListener("click", () => act(action));
  $("#new").addEventListener("click", () => askName(false));
  $("#rename").addEventListener("click", () => askName(true));
  $("#naming-cancel").addEventListener("click", () => $("#naming").close());
  $("#cancel-refit").addEventListener("click", () => attempt({ action: "cancel_refit" }));
  document.addEventListener("keydown", (event) => {
    // In a field, the keys keep their usual meaning.
    if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z" || event.target.matches("input, dialog *")) return;
    event.preventDefault();
    attempt({ action: event.shiftKey ? "redo" : "undo" });
  });

  const { regions } = session.setting, region = $("#region");
  $("#region-choice").hidden = !regions.length;
  fill(region, h("option", { value: "" }, "The whole"), regions.toSorted((a, b) => a.name.localeCompare(b.name)).map(({ code, name }) => h("option", { value: code }, name)));
  region.addEventListener("change", () => {
    tell("leaving");
    session.region = region.value || null;
    tell("region");
    tell("moved");
  });
  session.addEventListener("state", () => (drawScenarios(), watchRefit()));
}

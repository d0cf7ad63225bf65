// Start the page, and keep the open panel up to date: first from a few draws, and then from all.

import { chances } from "chances";
import { compare } from "compare";
import { $ } from "dom";
import { download } from "download";
import { header } from "header";
import { population } from "population";
import { priors } from "priors";
import { adopt, current, get, refresh, session } from "session";
import { views } from "views";

const tabs = [...document.querySelectorAll("[role=tab]")];
const nameOf = (tab) => tab.getAttribute("aria-controls");
let panels, open, loading, complaint;

function status(kind, words) {
  document.body.dataset.status = kind;
  $("#status").textContent = words;
}

async function update() {
  loading?.abort();
  const { signal } = (loading = new AbortController()), name = open, panel = panels[name];
  status("working", "Working…");
  if (session.changing) return; // the change will call again
  if (!panel.draw) return status("final", "");
  const query = { scenario: current().id, region: session.region, ...panel.query() };
  try {
    const ask = (full) => get(`panel/${panel.path ?? name}`, { ...query, full }, signal);
    for (let asked = ask(false); asked;) {
      const answer = await asked;
      asked = answer.provisional && ask(true); // the server works on it while the first answer is drawn
      if (asked) asked.catch(() => {}); // heard on the next round
      if (complaint) complaint = void (complaint.textContent = "");
      await panel.draw(answer);
      signal.throwIfAborted();
      const paths = `${answer.draws.toLocaleString("en-US")} paths`;
      status(...(answer.provisional ? ["provisional", `Provisional, from ${paths}…`] : ["final", `From all ${paths}`]));
    }
    await panel.afterwards?.(signal);
  } catch (problem) {
    if (signal.aborted) return;
    if (problem.cancelled) { // by a refit that has ended, or from another window
      adopt(await get("state"));
      return refresh();
    }
    complaint = $(problem.lost ? "#alert" : `#${name}-error`);
    complaint.textContent = problem.message;
    status("error", "The figures shown are out of date");
  }
}

function show(name) {
  session.dispatchEvent(new Event("leaving"));
  open = Object.hasOwn(panels, name) ? name : "views";
  history.replaceState(null, "", `#/${open}`); // not a section's id, to which the browser would scroll
  for (const tab of tabs) {
    const chosen = nameOf(tab) === open;
    Object.assign(tab, { ariaSelected: chosen, tabIndex: chosen ? 0 : -1 });
    $(`#${nameOf(tab)}`).hidden = !chosen;
  }
  refresh();
}

try {
  const [setting, state] = await Promise.all([get("setting"), get("state")]);
  session.setting = setting;
  header();
  panels = { views: views(), population: population(), priors: priors(), compare: compare(), chances: chances(), download: download() };
  adopt(state);
  session.addEventListener("refresh", update);
  tabs.forEach((tab, index) => {
    tab.addEventListener("click", () => show(nameOf(tab)));
    tab.addEventListener("keydown", (event) => {
      const next = { ArrowRight: (index + 1) % tabs.length, ArrowLeft: index - 1, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      tabs.at(next).focus();
      tabs.at(next).click();
    });
  });
  show(location.hash.slice(2));
} catch (problem) {
  $("#alert").textContent = problem.message;
  status("error", "");
}

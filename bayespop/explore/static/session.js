// The link to the server, which holds the scenarios and does all the demography.

// Okabe and Ito's colours, as in the report.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#b8568c", "#b07a00", "#3d9bd1"];
export const GREY = "#5c6770";

const token = new URLSearchParams(location.search).get("token");
const colours = new Map([[0, GREY]]);
const waiting = new Map();
let queue = Promise.resolve();

export const session = Object.assign(new EventTarget(), { setting: null, state: null, region: null, changing: 0 });
export const current = () => session.state.scenarios.find((scenario) => scenario.id === session.state.current);
export const colourOf = (id) => colours.get(id) ?? COLOURS[0];
export const refresh = () => session.dispatchEvent(new Event("refresh"));

export async function request(path, query = {}, options = {}) {
  const given = Object.entries({ ...query, token }).filter(([, value]) => value !== null && value !== undefined);
  const response = await fetch(`${path}?${new URLSearchParams(given)}`, options).catch((error) => {
    if (error.name === "AbortError") throw error;
    const message = "The workbench does not answer. Is `bayespop explore` still running?";
    throw Object.assign(new Error(message), { lost: true });
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(problem.error), problem, { lost: response.status === 403 });
}

export const get = async (path, query, signal) => (await request(`/api/${path}`, query, { signal })).json();

export function adopt(state) {
  session.state = state;
  const ids = state.scenarios.map((scenario) => scenario.id);
  for (const id of colours.keys()) if (id && !ids.includes(id)) colours.delete(id);
  for (const id of ids.filter((id) => !colours.has(id))) {
    colours.set(id, COLOURS.find((colour) => ![...colours.values()].includes(colour)));
  }
  session.dispatchEvent(new Event("state"));
}

/**
 * Send a change to the current scenario. Changes go one at a time and in order. `fields` may be a function, which is
 * called when its turn comes. Of waiting changes with the same `key`, only the newest is sent.
 */
export function change(fields, key = Symbol()) {
  const mine = {}, scenario = session.state.current;
  waiting.set(key, mine);
  session.changing += 1;
  refresh();
  const sent = queue.then(async () => {
    if (waiting.get(key) !== mine) return false;
    waiting.delete(key);
    const given = typeof fields === "function" ? fields() : fields;
    const body = JSON.stringify(["undo", "redo", "cancel_refit"].includes(given.action) ? given : { scenario, ...given });
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body };
    adopt(await (await request("/api/change", {}, options)).json());
    return true;
  });
  // After the caller has heard of it, so that the next change and the refresh see what the caller then does.
  queue = sent.catch(() => {}).then(() => new Promise(setTimeout)).then(() => {
    session.changing -= 1;
    refresh();
  });
  return sent;
}

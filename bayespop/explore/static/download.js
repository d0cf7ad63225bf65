// The panel from which a scenario is taken away.

import { $, fill, h } from "dom";
import { current, request, session } from "session";

export function download() {
  const words = $("#download-words"), error = $("#download-error");
  for (const button of document.querySelectorAll("[data-download]")) {
    button.addEventListener("click", async () => {
      if (button.ariaDisabled === "true") return;
      const { id, file } = current(), name = file + button.dataset.ending;
      [button.ariaDisabled, words.textContent, error.textContent] = ["true", `Making ${name}…`, ""];
      try {
        const href = URL.createObjectURL(await (await request(`/download/${id}/${button.dataset.download}`)).blob());
        h("a", { href, download: name }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60_000);
        words.textContent = `Downloaded ${name}.`;
      } catch (problem) {
        [words.textContent, error.textContent] = ["", problem.message];
      }
      button.ariaDisabled = "false";
    });
  }
  session.addEventListener("state", () => {
    const { name, views, priors, command } = current();
    const content = [...views.map((view) => view.words), ...priors.map((prior) => `A new prior for ${prior}`)];
    $("#download-name").textContent = `Download “${name}”`;
    fill($("#download-content"), (content.length ? content : ["No views and no new priors."]).map((text) => h("li", {}, text)));
    $("#command").textContent = command;
  });
  return {};
}

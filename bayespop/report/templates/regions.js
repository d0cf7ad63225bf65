// The table of regions, which sorts and filters, and the view of the chosen one.
{
  const find = (id) => document.getElementById(id);
  const figures = JSON.parse(find("region-figures").textContent);
  const table = find("region-table"), rows = [...table.tBodies[0].rows], view = find("region-view");
  const button = (cell) => {
    const made = Object.assign(document.createElement("button"), { type: "button", textContent: cell.textContent });
    cell.replaceChildren(made);
    return made;
  };
  let chosen = +view.dataset.first;

  const show = (at) => {
    rows[chosen].classList.remove("chosen");
    rows[(chosen = at)].classList.add("chosen");
    const name = rows[at].cells[0].textContent, bounds = figures.bounds[at], [, low, median, high] = bounds.at(-1);
    find("region-name").textContent = name;
    find("region-answer").textContent =
      `From ${whole(bounds[0][2])} people in ${baseYear} to about ${whole(median)} in ${baseYear + years - 1}, ` +
      `with an 80% interval of ${whole(low)} to ${whole(high)}.`;
    drawFan(find("region-chart"), figures.history[at], bounds, years - 1, `Population of ${name}`);
    const body = find("region-ages")?.tBodies[0];
    body?.replaceChildren();
    figures.groups.forEach((label, group) => {
      const [start, lower, middle, upper] = figures.ages[at][group].map(whole), row = body.insertRow();
      for (const text of [label, start, middle, `${lower} to ${upper}`]) row.insertCell().textContent = text;
    });
  };

  const headings = [...table.tHead.rows[0].cells], order = new Intl.Collator(undefined, { numeric: true });
  headings.forEach((heading, column) => {
    button(heading).onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const compare = (a, b) =>
        a.dataset.value ? a.dataset.value - b.dataset.value : order.compare(a.textContent, b.textContent);
      table.tBodies[0].append(...[...rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
    };
  });
  for (const row of rows) button(row.cells[0]);

  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const words = rows.map((row) =>
    plain([row.dataset.code, row.cells[0].textContent, row.querySelector(".words")?.textContent].join(" ")),
  );
  find("region-search").oninput = (event) => {
    rows.forEach((row, at) => (row.hidden = !words[at].includes(plain(event.target.value.trim()))));
  };
  find("regions").addEventListener("click", (event) => {
    const at = event.target.closest("[data-region]")?.dataset.region;
    if (at === undefined) return;
    show(+at);
    view.scrollIntoView({ block: "nearest" });
  });
  view.hidden = find("region-fields").hidden = false;
  addEventListener("resize", () => show(chosen));
  show(chosen);
}

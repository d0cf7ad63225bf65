// The explorer's form and the pyramid's slider.

const byId = (id) => document.getElementById(id);
const SEXES = { female: FEMALE, male: MALE, both: BOTH };
const presets = document.querySelectorAll("[data-ages]");
const singleAges = (sex, year) => range(ages).map((age) => exactQuantiles({ first: age, last: age, sex }, year));
const widest = (year) => Math.max(...[FEMALE, MALE].flatMap((sex) => singleAges(sex, year).flat()));
const reach = 1.02 * Math.max(...range(years).map(widest));
let latest = {}; // the last group's quantiles in every year, which take a moment to find

function nameOf({ first, last, sex }) {
  const who = ["Females", "Males", "People"][sex];
  if (last === ages - 1) return first ? `${who} aged ${first} or over` : `${who} of all ages`;
  return first === last ? `${who} aged ${first}` : `${who} aged ${first} to ${last}`;
}

function growthOf(group, year, today) {
  if (!year) return "This is the starting population, which is known.";
  const share = drawsOf(group, year).filter((size) => size > today + 0.5).length / kept;
  const chance = share < 0.01 ? "less than 1%" : share > 0.99 ? "more than 99%" : `${Math.round(100 * share)}%`;
  return `There were ${whole(today)} in ${baseYear}. The chance that there will be more is ${chance}.`;
}

function accuracyOf(group, year) {
  const all = whole(layout.draws), part = kept < layout.draws;
  if (exactQuantiles(group, year)) {
    return `The intervals are exact for all ${all} futures.` + (part ? ` The chance is from the first ${whole(kept)}.` : "");
  }
  const source = part ? `the first ${whole(kept)} of the ${all} futures, as no more fit in this file` : `all ${all} futures`;
  const rest = part ? " The full set gives slightly different figures; bayespop summary has them." : "";
  const bound = whole(Math.ceil(errorOf(group, year)));
  return `From ${source}. They are rounded to keep the file small, which moves these figures by at most ${bound}, and usually by far less.${rest}`;
}

function explore() {
  const [first, last] = ["first-age", "last-age"].map((id) => byId(id).valueAsNumber);
  const valid = byId("explorer-form").checkValidity() && first <= last;
  byId("mistake").hidden = valid;
  byId("result").hidden = !valid;
  for (const button of presets) button.setAttribute("aria-pressed", button.dataset.ages === `${first} ${last}`);
  if (!valid) return;
  const group = { first, last, sex: SEXES[byId("sex").value] }, year = byId("year").value - baseYear;
  const name = nameOf(group);
  if (latest.name !== name) latest = { name, bounds: range(years).map((at) => quantilesOf(group, at)) };
  ["lower-95", "lower-80", "median", "upper-80", "upper-95"].forEach((id, level) => {
    byId(id).textContent = whole(latest.bounds[year][level]);
  });
  byId("group").textContent = `${name} on 1 January ${baseYear + year}`;
  byId("growth").textContent = growthOf(group, year, latest.bounds[0][2]);
  byId("accuracy").textContent = accuracyOf(group, year);
  drawFan(byId("group-chart"), historyOf(group), latest.bounds, year, `${name}, by year`);
}

function slide() {
  const year = byId("pyramid-year").valueAsNumber;
  byId("pyramid-title").textContent = year;
  drawPyramid(byId("pyramid"), singleAges, year - baseYear, reach);
}

for (const button of presets) {
  button.addEventListener("click", () => {
    [byId("first-age").value, byId("last-age").value] = button.dataset.ages.split(" ");
    explore();
  });
}
byId("explorer-form").addEventListener("input", explore);
byId("explorer-form").addEventListener("submit", (event) => event.preventDefault());
byId("pyramid-year").addEventListener("input", slide);
addEventListener("resize", () => [explore, slide].forEach((draw) => draw()));

byId("explorer-missing").hidden = true;
for (const element of document.querySelectorAll("[data-live]")) element.hidden = false;
explore();
slide();

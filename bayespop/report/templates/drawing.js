// The two charts that change, in the look of the Matplotlib ones. Bounds are quantiles in rising order.

const INK = "var(--ink)", GREY = "var(--grey)", RULE = "var(--rule)", BLUE = "var(--blue)", RED = "var(--red)";
const whole = (value) => Math.round(value).toLocaleString("en");
const widthOf = (holder) => Math.max(holder.clientWidth, 240);
const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);

function add(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function canvas(holder, width, height, label) {
  holder.replaceChildren();
  const svg = add(holder, "svg", { class: "live", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  return {
    line: (points, stroke, size = 1) => add(svg, "polyline", { points, stroke, fill: "none", "stroke-width": size }),
    area: (points, fill, opacity) => add(svg, "polygon", { points, fill, opacity }),
    text: (words, x, y, anchor, more = {}) => add(svg, "text", { x, y, "text-anchor": anchor, ...more }, words),
  };
}

function ticks(from, to, most) {
  const least = Math.max((to - from) / most, 1), power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((times) => times * power).find((size) => size >= least);
  const first = Math.ceil(from / step);
  return range(Math.floor(to / step) - first + 1).map((index) => (first + index) * step);
}

const tickLabel = (value, largest) => (largest >= 1e6 && value ? `${+(value / 1e6).toFixed(6)}M` : whole(value));

// `trace(level)` gives the points of one quantile.
function drawBands(chart, trace, colour) {
  chart.area([...trace(0), ...trace(4).reverse()], colour, 0.13);
  chart.area([...trace(1), ...trace(3).reverse()], colour, 0.22);
  chart.line(trace(2), colour, 2);
}

function drawFan(holder, history, bounds, year, label) {
  const width = widthOf(holder), height = Math.min(300, 0.7 * width), floor = height - 24;
  const chart = canvas(holder, width, height, label);
  const values = [...history, ...bounds.flat()], low = Math.min(...values), high = Math.max(...values);
  const pad = 0.05 * (high - low) + 1, bottom = Math.max(low - pad, 0), top = high + pad;
  const first = baseYear - history.length, last = baseYear + years - 1;
  const x = scale(first, last, top >= 1e6 ? 48 : 58, width - 16), y = scale(bottom, top, floor, 8);
  for (const tick of ticks(bottom, top, 7)) {
    chart.line([x(first), y(tick), x(last), y(tick)], RULE);
    chart.text(tickLabel(tick, top), x(first) - 6, y(tick) + 4, "end");
  }
  for (const tick of ticks(first, last, width / 55)) chart.text(tick, x(tick), floor + 18, "middle");
  chart.line([x(first), floor, x(last), floor], GREY);
  drawBands(chart, (level) => bounds.map((row, at) => [x(baseYear + at), y(row[level])]), BLUE);
  chart.line([...history, bounds[0][2]].map((value, at) => [x(first + at), y(value)]), INK, 1.7);
  const at = x(baseYear + year), marks = bounds[year].map(y);
  chart.line([at, marks[0], at, marks[4]], INK);
  chart.line([at, marks[1], at, marks[3]], INK, 3);
  chart.line([at - 5, marks[2], at + 5, marks[2]], INK, 2);
}

// `bounds(sex, year)` gives a row for each age. `reach` is the same in every year, so that the axis stands still.
function drawPyramid(holder, bounds, year, reach) {
  const width = widthOf(holder), height = Math.min(440, 1.15 * width), floor = height - 24;
  const chart = canvas(holder, width, height, `Population by age and sex in ${baseYear + year}`);
  const x = scale(-reach, reach, 30, width - 4), y = scale(0, ages, floor, 26);
  for (const age of ticks(0, ages, 7)) {
    chart.line([x(-reach), y(age), x(reach), y(age)], RULE);
    chart.text(age, x(-reach) - 6, y(age) + 4, "end");
  }
  chart.text("Age", 0, 14, "start");
  for (const [sex, side, colour, name] of [[MALE, -1, BLUE, "Men"], [FEMALE, 1, RED, "Women"]]) {
    const steps = (rows, level) =>
      rows.flatMap((row, age) => [age, age + 1].map((edge) => [x(side * row[level]), y(edge)]));
    const rows = bounds(sex, year);
    drawBands(chart, (level) => steps(rows, level), colour);
    chart.line(steps(bounds(sex, 0), 2), INK);
    chart.text(name, x(0) + 10 * side, 14, side > 0 ? "start" : "end", { fill: colour, "font-weight": 700 });
    for (const tick of ticks(side > 0 ? 0 : 1, 0.88 * reach, width / 140)) {
      chart.text(tickLabel(tick, reach), x(side * tick), floor + 18, "middle");
    }
  }
  chart.line([x(0), floor, x(0), y(ages)], GREY);
  chart.line([x(-reach), floor, x(reach), floor], GREY);
}

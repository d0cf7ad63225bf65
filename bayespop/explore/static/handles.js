// Three handles on a fan chart, for a view's median and interval. They move by pointer or by keyboard.

import { MARGIN } from "charts";
import { h, number } from "dom";

const PARTS = { upper: "High end of the view", median: "Median of the view", lower: "Low end of the view" };
const STEPS = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10 };
const YEARS = { ArrowLeft: -1, ArrowRight: 1 };
const PAUSE = 350; // milliseconds after the last key, before the view counts as stated

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** A round step that is about a hundredth of a range, or less. */
export function stepOf([low, high]) {
  const rough = (high - low) / 120, power = 10 ** Math.floor(Math.log10(rough));
  return power * (rough / power >= 5 ? 5 : 1);
}

export const rounded = (value, step) => +(Math.round(value / step) * step).toPrecision(12);

export class Handles {
  /** `onmove` hears of every movement, and `onset` of the view at which it ends. */
  constructor(area, { onmove, onset }) {
    Object.assign(this, { area, onmove, onset, moving: false });
    this.stem = h("div", { class: "stem" });
    this.grips = Object.entries(PARTS).map(([part, label]) => h("div", {
      class: "handle", role: "slider", tabindex: 0, "data-part": part, "aria-label": label, "aria-orientation": "vertical",
      onpointerdown: (event) => this.drag(event, part), onkeydown: (event) => this.press(event, part),
    }, h("span")));
    this.element = h("div", { class: "handles" }, this.stem, this.grips);
    area.append(this.element);
    area.addEventListener("resized", () => this.place());
  }

  /** `frame` has the chart's ranges `x` and `y`, and the `years` that a view may have. */
  show(view, frame, isSet) {
    Object.assign(this, { view, frame, step: stepOf(frame.y) });
    this.element.classList.toggle("set", isSet);
    this.place();
  }

  get perPixel() {
    const { x, y } = this.frame, { width, height } = this.area.getBoundingClientRect();
    return [(x[1] - x[0]) / (width - MARGIN.l - MARGIN.r), (y[1] - y[0]) / (height - MARGIN.t - MARGIN.b)];
  }

  place() {
    const { view, frame: { x, y } } = this, [across, up] = this.perPixel;
    const left = MARGIN.l + (view.year - x[0]) / across, top = (value) => MARGIN.t + (y[1] - clamp(value, ...y)) / up;
    Object.assign(this.stem.style, { left: `${left}px`, top: `${top(view.upper)}px`, height: `${top(view.lower) - top(view.upper)}px` });
    this.element.classList.toggle("late", x[1] - view.year < 130 * across);
    const middle = top(view.median);
    for (const grip of this.grips) {
      const part = grip.dataset.part, words = number(view[part]) + (part === "median" ? ` in ${view.year}` : "");
      // The ends of a narrow interval stand off from the median, so that each can still be taken hold of.
      const at = { median: middle, upper: Math.min(top(view.upper), middle - 16), lower: Math.max(top(view.lower), middle + 16) };
      Object.assign(grip.style, { left: `${left}px`, top: `${at[part]}px` });
      grip.firstChild.textContent = words;
      const aria = { valuenow: view[part], valuemin: y[0], valuemax: y[1], valuetext: words };
      for (const [name, value] of Object.entries(aria)) grip.setAttribute(`aria-${name}`, value);
    }
  }

  /** The median takes its interval along. An end stops short of the median. */
  move(from, part, rise, years) {
    const { step } = this, view = { ...from, year: clamp(from.year + Math.round(years), ...this.frame.years) };
    const shift = rise ? rounded(clamp(from[part] + rise, ...this.frame.y), step) - from[part] : 0;
    for (const moved of part === "median" ? Object.keys(PARTS) : [part]) view[moved] = +(from[moved] + shift).toPrecision(10);
    if (view.lower >= view.median) view.lower = rounded(view.median - step, step);
    if (view.upper <= view.median) view.upper = rounded(view.median + step, step);
    clearTimeout(this.timer);
    Object.assign(this, { view, moving: true });
    this.place();
    this.onmove(view);
  }

  /** State the view now, if it has moved. */
  finish() {
    clearTimeout(this.timer);
    if (!this.moving) return;
    this.moving = false;
    this.onset(this.view);
  }

  drag(start, part) {
    if (start.button) return;
    const grip = start.currentTarget, from = this.view, [across, up] = this.perPixel, listening = new AbortController();
    grip.setPointerCapture(start.pointerId);
    grip.addEventListener("pointermove", (event) => {
      const [right, higher] = [event.clientX - start.clientX, start.clientY - event.clientY];
      if (!this.moving && Math.hypot(right, higher) < 2) return;
      // A hand that drags upwards wobbles, which should not change the year.
      this.move(from, part, higher * up, part === "median" && Math.abs(right) > 12 ? right * across : 0);
    }, listening);
    grip.addEventListener("lostpointercapture", () => {
      listening.abort();
      this.finish();
    }, listening);
  }

  press(event, part) {
    if (!(event.key in STEPS || event.key in YEARS) || event.altKey) return;
    event.preventDefault();
    this.move(this.view, part, (STEPS[event.key] ?? 0) * this.step, YEARS[event.key] ?? 0);
    this.timer = setTimeout(() => this.finish(), PAUSE);
  }
}

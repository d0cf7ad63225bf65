// Elements are built from text nodes and never from HTML, so names that users type stay text.

export const $ = (selector, within = document) => within.querySelector(selector);

/** An element. Keys that start with "on" are listeners, and `colour` is the scenario's colour. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (key === "colour") element.style.setProperty("--own", value);
    else if (value !== null && value !== undefined) element.setAttribute(key, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** Replace an element's children. The keyboard's focus stays on the child with the same `data-key`. */
export function fill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  const scrolled = element.scrollTop;
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  element.scrollTop = scrolled;
  if (key) [...element.querySelectorAll("[data-key]")].find((child) => child.dataset.key === key)?.focus();
}

export const number = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 6 }).replace("-", "−");

/** A form's numbers by name. An empty or unreadable one is marked, and named in the error that is thrown. */
export function numbersOf(form, names) {
  const missing = names.map((name) => form.elements[name]).filter((input) => {
    const bad = !Number.isFinite(input.valueAsNumber) || input.validity.stepMismatch;
    input.setAttribute("aria-invalid", bad);
    return bad;
  });
  if (missing.length) {
    const [input] = missing;
    throw new Error(`${input.labels[0].textContent.trim()} needs a ${input.step === "1" ? "whole " : ""}number.`);
  }
  return Object.fromEntries(names.map((name) => [name, form.elements[name].valueAsNumber]));
}

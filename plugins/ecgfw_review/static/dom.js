// Builds elements. Strings only ever become text nodes, so a file's name cannot become markup.

export const $ = (selector) => document.querySelector(selector);

const present = (children) => children.flat(3).filter((child) => child || child === 0);

/** Make an element from "tag.class.class", its attributes and `on…` handlers, and children. */
export function h(kind, attributes = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("aria-")) element.setAttribute(name, value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Replace an element's children, and keep the focus on the one with the same id. */
export function fill(element, ...children) {
  const old = element.contains(document.activeElement) ? document.activeElement : null;
  element.replaceChildren(...present(children));
  if (old?.id) document.getElementById(old.id)?.focus({ preventScroll: true });
}

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

/** A drop-down list of `[value, label]` pairs. It lets go of the keys once a choice is made. */
export function choice(label, pairs, current, choose, attributes = {}) {
  const onchange = ({ target }) => {
    if (!target.id) target.blur();
    choose(pairs[target.selectedIndex][0]);
  };
  const options = pairs.map(([value, text]) => h("option", { selected: value === current }, text));
  return h("select", { "aria-label": label, title: label, onchange, ...attributes }, options);
}

/** Adjoining buttons, of which one is pressed. */
export function segments(pairs, current, choose) {
  const one = ([value, text]) =>
    button(text, () => choose(value), { "aria-pressed": value === current });
  return h("span.segments", {}, pairs.map(one));
}

export function table(headings, rows) {
  const head = h(
    "tr",
    {},
    headings.map((text) => h("th", {}, text)),
  );
  return h("table", {}, h("thead", {}, head), h("tbody", {}, rows));
}

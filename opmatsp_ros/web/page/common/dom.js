// Text goes into the page only as text nodes and attribute values, so nothing that a user wrote is markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * @template {Element} Kind
 * @param {string} selector
 * @param {new () => Kind} kind
 * @param {ParentNode} within
 */
export function find(selector, kind, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`the page has no ${selector}`);
  return element;
}

/** @param {string} label @param {() => unknown} action */
export function button(label, action, style = "") {
  const element = make("button", { type: "button", class: style }, label);
  element.addEventListener("click", action);
  return element;
}

/** Unchanged text keeps its selection, and is not read out again. @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Fill an element afresh, but only if `basis` has changed. The focus stays on its button, if that remains.
 * @param {Element} element @param {unknown} basis @param {() => (Node | string)[]} content
 */
export function refill(element, basis, content) {
  const key = JSON.stringify(basis);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  const buttons = () => [...element.querySelectorAll("button")];
  const before = buttons();
  const place = before.indexOf(/** @type {HTMLButtonElement} */ (document.activeElement));
  element.replaceChildren(...content());
  if (place < 0) return;
  const same = buttons().find((each) => each.textContent === before[place]?.textContent);
  // Never another command, which a second press of Enter would then give.
  const fallback = element.closest("[tabindex]");
  (same ?? (fallback instanceof HTMLElement ? fallback : null))?.focus();
}

/** @import { Floor } from "./floor.js" */
import { find } from "../common/dom.js";
import { explain } from "./api.js";

/**
 * @typedef {object} Behaviour
 * @property {() => void} begin
 * @property {(point: Point) => void} tap
 * @property {() => Partial<Marks>} marks
 * @property {() => Promise<string>} send Resolves to what is wrong, or to nothing.
 */

/**
 * A form beside the site, which takes the taps on it while it is open. Only one is open at a time.
 * @param {HTMLFormElement} form @param {HTMLElement} opener @param {Floor} floor @param {Behaviour} behaviour
 */
export function attachForm(form, opener, floor, behaviour) {
  const error = find(".error", HTMLElement, form);
  const submit = find("[type=submit]", HTMLButtonElement, form);
  const close = () => {
    if (form.contains(document.activeElement)) opener.focus();
    [form.hidden, floor.form] = [true, null];
    floor.redraw();
  };
  const tap = (/** @type {Point} */ point) => {
    behaviour.tap(point);
    floor.redraw();
  };
  opener.addEventListener("click", () => {
    for (const other of document.querySelectorAll("form.card"))
      other.toggleAttribute("hidden", other !== form);
    form.reset();
    error.replaceChildren();
    floor.form = { tap, marks: behaviour.marks };
    floor.store.select(null);
    behaviour.begin();
  });
  find(".dismiss", HTMLElement, form).addEventListener("click", close);
  form.addEventListener("input", () => floor.redraw());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (submit.ariaBusy === "true") return;
    submit.ariaBusy = "true";
    error.textContent = await behaviour.send().catch(explain);
    submit.ariaBusy = "false";
    if (!error.textContent) close();
  });
}

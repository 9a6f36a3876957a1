import { make } from "../common/dom.js";

/** Pixels, as in the style sheet. */
const ROW = 48;

/** @typedef {{ id: string, tone: string, badge: string, text: string }} Row */

/** A list of any length, of which only the rows in view are in the page. */
export class List {
  /** @type {string[]} */
  #ids = [];
  /** @type {string | null} */
  #selected = null;
  /** @type {(id: string) => Row} */
  #describe = (id) => ({ id, tone: "", badge: "", text: "" });
  #content = make("div", { role: "presentation" });
  /** @type {Map<string, { element: HTMLElement, key: string }>} */
  #rows = new Map();

  /** @param {HTMLElement} box @param {(id: string) => void} onSelect */
  constructor(box, onSelect) {
    this.box = box;
    box.append(this.#content);
    box.addEventListener("scroll", () => this.#draw());
    new ResizeObserver(() => this.#draw()).observe(box);
    box.addEventListener("click", ({ target }) => {
      const row = [...this.#rows].find(
        ([, { element }]) => target instanceof Node && element.contains(target),
      );
      if (row) onSelect(row[0]);
    });
    box.addEventListener("keydown", (event) => {
      const [at, page] = [this.#ids.indexOf(this.#selected ?? ""), Math.floor(box.clientHeight / ROW)];
      const moves = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + page, PageUp: at - page };
      const wanted = { ...moves, Home: 0, End: this.#ids.length, Enter: at }[event.key];
      if (wanted === undefined) return;
      event.preventDefault();
      const index = Math.max(Math.min(wanted, this.#ids.length - 1), 0);
      const id = this.#ids[index];
      if (id !== undefined) onSelect(id);
      box.scrollTop = Math.min(Math.max(box.scrollTop, (index + 1) * ROW - box.clientHeight), index * ROW);
    });
  }

  /** @param {string[]} ids @param {(id: string) => Row} describe @param {string | null} selected */
  show(ids, describe, selected) {
    [this.#ids, this.#describe, this.#selected] = [ids, describe, selected];
    this.#content.style.height = `${ids.length * ROW}px`;
    this.#draw();
  }

  #draw() {
    const first = Math.max(Math.floor(this.box.scrollTop / ROW) - 2, 0);
    const shown = this.#ids.slice(first, first + Math.ceil(this.box.clientHeight / ROW) + 5);
    for (const [id, { element }] of this.#rows) {
      if (shown.includes(id)) continue;
      element.remove();
      this.#rows.delete(id);
    }
    this.box.removeAttribute("aria-activedescendant");
    shown.forEach((id, offset) => {
      const [index, row] = [first + offset, this.#describe(id)];
      const known = this.#rows.get(id);
      const element = known?.element ?? this.#content.appendChild(make("div", { role: "option" }));
      const key = JSON.stringify([row, index, this.#ids.length, id === this.#selected]);
      if (id === this.#selected) this.box.setAttribute("aria-activedescendant", `row-${index}`);
      if (known?.key === key) return;
      this.#rows.set(id, { element, key });
      const position = { ariaPosInSet: `${index + 1}`, ariaSetSize: `${this.#ids.length}` };
      Object.assign(element, position, { id: `row-${index}`, ariaSelected: `${id === this.#selected}` });
      element.style.top = `${index * ROW}px`;
      const badge = make("span", { class: `badge ${row.tone}` }, row.badge);
      element.replaceChildren(make("bdi", {}, row.id), badge, make("small", {}, row.text));
    });
    // For screen readers. A row that is moved under the pointer loses its click, so only those out of order are.
    shown.forEach((id, offset) => {
      const [element, there] = [this.#rows.get(id)?.element, this.#content.children[offset]];
      if (element && element !== there) this.#content.insertBefore(element, there ?? null);
    });
  }
}

/** @import { SiteView } from "../drawing/site-view.js" */
import { make } from "../common/dom.js";
import { coordinates } from "../common/format.js";
import { distance, nearest } from "../drawing/geometry.js";

const SUGGESTIONS = 30;
const NUMBER = String.raw`\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*`;
const POINT = new RegExp(String.raw`^[[(]?${NUMBER},${NUMBER}[\])]?$`);

/** A field for a place: a name, or `x, y`. */
export class PlaceField {
  /** A point that was tapped, without the rounding of its text. @type {Point | null} */
  #exact = null;

  /** @param {HTMLInputElement} input @param {SiteView} view */
  constructor(input, view) {
    this.input = input;
    this.view = view;
    const suggestions = make("datalist", { id: `${input.id}-names` });
    input.after(suggestions);
    input.setAttribute("list", suggestions.id);
    input.addEventListener("input", () => {
      const typed = input.value.trim().toLowerCase();
      const found = view.site.places.filter(({ name }) => typed && name.toLowerCase().includes(typed));
      suggestions.replaceChildren(
        ...found.slice(0, SUGGESTIONS).map(({ name }) => make("option", { value: name })),
      );
    });
  }

  /** As the server takes it. A name wins over text that looks like a point. @returns {Point | string} */
  get value() {
    const text = this.input.value.trim();
    const match = POINT.exec(text);
    if (!match || this.view.site.places.some(({ name }) => name === text)) return text;
    return this.#exact && coordinates(this.#exact) === text
      ? this.#exact
      : [Number(match[1]), Number(match[2])];
  }

  /** Where it is, if the page knows. */
  get point() {
    const { value } = this;
    return typeof value === "string"
      ? this.view.site.places.find(({ name }) => name === value)?.position
      : value;
  }

  /** @param {Point} point */
  set(point) {
    this.#exact = point;
    this.input.value =
      this.view.site.places.find(({ position }) => distance(position, point) < 1e-6)?.name ??
      coordinates(point);
  }

  /** Take the named place near a tap, or else the graph's node, or else the point itself. @param {Point} tap */
  snapTo(tap) {
    const { site, reach } = this.view;
    const gap = (/** @type {Point} */ point) => distance(point, tap);
    const places = site.places.map(({ position }) => position);
    const nodes = () =>
      site.lanes.flatMap(({ corners }) => corners.filter((_, i) => i % (corners.length - 1) === 0));
    const named = nearest(places, gap, Math.max(reach, 0.7 * site.rack_size));
    const [x = 0, y = 0] = tap.map((value) => Number(value.toFixed(2)));
    this.set(named ?? nearest(nodes(), gap, Number.POSITIVE_INFINITY) ?? [x, y]);
  }
}

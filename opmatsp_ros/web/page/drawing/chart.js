import { make, setText } from "../common/dom.js";

const SVG = "http://www.w3.org/2000/svg";

/** A figure over time, from zero up. It reads out the latest values, or those under the pointer. */
export class Chart {
  #reading = make("strong");
  #top = make("span", { class: "top" });
  #ends = [make("span"), make("span")];
  #plot = document.createElementNS(SVG, "svg");
  /** @type {{ times: number[], series: Series[], time: (time: number) => string }} */
  #data = { times: [], series: [], time: String };
  /** As shares of the width. @type {number | null} */
  #pointer = null;
  #cursor = 1;

  /** @param {HTMLElement} holder @param {string} title @param {(value: number) => string} format */
  constructor(holder, title, format) {
    this.format = format;
    this.#plot.setAttribute("viewBox", "0 0 100 100");
    this.#plot.setAttribute("preserveAspectRatio", "none");
    this.#plot.setAttribute("aria-hidden", "true");
    const area = make("div", { class: "plot" }, this.#plot, this.#top);
    const caption = make("figcaption", {}, make("span", {}, title), this.#reading);
    holder.append(make("figure", {}, caption, area, make("div", { class: "axis" }, ...this.#ends)));
    area.addEventListener("pointermove", ({ clientX }) => {
      const { left, width } = area.getBoundingClientRect();
      this.#pointer = (clientX - left) / width;
      this.#read();
    });
    area.addEventListener("pointerleave", () => {
      this.#pointer = null;
      this.#read();
    });
    this.#read();
  }

  /** The times are evenly spaced. @param {number[]} times @param {Series[]} series @param {(time: number) => string} time */
  show(times, series, time) {
    this.#data = { times, series, time };
    const top = Math.max(0, ...series.flat().map((value) => value ?? 0));
    const lines = series.map((values, rank) => {
      const points = values.flatMap((value, index) =>
        value === null ? [] : `${(100 * index) / (times.length - 1 || 1)},${97 - (74 * value) / (top || 1)}`,
      );
      const line = document.createElementNS(SVG, "polyline");
      line.setAttribute("points", points.join(" "));
      line.setAttribute("class", rank ? "second" : "first");
      return line;
    });
    this.#plot.replaceChildren(...lines.reverse(), document.createElementNS(SVG, "path"));
    setText(this.#top, top ? this.format(top) : "");
    this.#read();
  }

  /** @param {string} text */
  explain(text) {
    this.#reading.closest("figure")?.setAttribute("title", text);
  }

  /** Read out the values at this share of the time. @param {number} share */
  pointAt(share) {
    this.#cursor = share;
    this.#read();
  }

  #read() {
    const { times, series, time } = this.#data;
    const share = Math.min(Math.max(this.#pointer ?? this.#cursor, 0), 1);
    const index = Math.round(share * (times.length - 1));
    const values = series.map((each) => each[index] ?? null);
    const texts = values.map((value) => (value === null ? "–" : this.format(value)));
    setText(this.#reading, values.some((value) => value !== null) ? texts.join(" / ") : "–");
    this.#plot.querySelector("path")?.setAttribute("d", share < 1 ? `M${100 * share} 0v100` : "");
    [times[0], times[this.#pointer === null ? times.length - 1 : index]].forEach((value, side) => {
      const end = this.#ends[side];
      if (end) setText(end, value === undefined ? "" : time(value));
    });
  }
}

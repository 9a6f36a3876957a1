/** @import { Palette } from "./palette.js" */
import { FONT } from "./palette.js";

const LONGEST = 24;
const HEIGHT = 13;
const MOST = 300;

/** Writes names on the floor, and leaves out any that would cover an earlier one. */
export class Labels {
  /** @type {[number, number, number][]} */
  #taken = [];

  /** @param {CanvasRenderingContext2D} pen @param {Palette} palette */
  constructor(pen, palette) {
    this.pen = pen;
    Object.assign(pen, { font: FONT, textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    Object.assign(pen, { strokeStyle: palette.floor, lineWidth: 3 });
  }

  /** @param {string} name @param {number} x @param {number} y @param {string} color */
  write(name, x, y, color) {
    if (this.#taken.length >= MOST) return;
    const text = name.length > LONGEST ? `${name.slice(0, LONGEST - 1)}…` : name;
    const half = this.pen.measureText(text).width / 2 + 2;
    if (this.#taken.some(([u, v, other]) => Math.abs(v - y) < HEIGHT && Math.abs(u - x) < half + other))
      return;
    this.#taken.push([x, y, half]);
    this.pen.fillStyle = color;
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }
}

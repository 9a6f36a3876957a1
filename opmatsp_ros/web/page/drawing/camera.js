import { between } from "./geometry.js";

/** Pixels around a fitted site, for the labels at its edge. */
const MARGIN = 34;
/** Metres that a fitted view shows at least. */
const LEAST_SPAN = 8;
const MOST_PIXELS_PER_METRE = 400;

/** Which part of the floor is shown. Views of one size may share it. */
export class Camera {
  /** @type {Point} */
  centre = [0, 0];
  /** Pixels per metre. */
  scale = 20;
  width = 1;
  height = 1;
  /** Rises with each change. */
  version = 0;
  /** Whether it keeps the whole site in view, as it does until the user moves it. */
  isFitted = true;
  /** @type {[Point, Point] | null} */
  #bounds = null;
  #fitted = 20;

  /** @param {boolean} yDown */
  constructor(yDown) {
    this.flip = yDown ? 1 : -1;
  }

  /** @param {number} width @param {number} height */
  resize(width, height) {
    [this.width, this.height] = [width, height];
    this.cover(this.#bounds);
    this.version++;
  }

  /** Say how far the site reaches. @param {[Point, Point] | null} bounds */
  cover(bounds) {
    this.#bounds = bounds;
    if (this.isFitted) this.fit();
  }

  fit() {
    this.isFitted = true;
    if (!this.#bounds) return;
    const [low, high] = this.#bounds;
    const room = (/** @type {number} */ pixels, /** @type {number} */ metres) =>
      Math.max(pixels - 2 * MARGIN, 1) / Math.max(metres, LEAST_SPAN);
    this.centre = between(low, high, 0.5);
    this.scale = Math.min(room(this.width, high[0] - low[0]), room(this.height, high[1] - low[1]));
    this.#fitted = this.scale;
    this.version++;
  }

  /** In pixels. @param {number} dx @param {number} dy */
  pan(dx, dy) {
    this.centre = this.toFloor([this.width / 2 - dx, this.height / 2 - dy]);
    this.isFitted = false;
    this.version++;
  }

  /** The floor under the pixel stays there. @param {number} factor @param {Point} pixel */
  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const fixed = this.toFloor(pixel);
    this.scale = Math.min(Math.max(this.scale * factor, this.#fitted / 8), MOST_PIXELS_PER_METRE);
    const [x, y] = this.toPixel(fixed);
    this.pan(pixel[0] - x, pixel[1] - y);
  }

  /** Bring a point into view, if it is not. @param {Point} point */
  reveal(point) {
    const [x, y] = this.toPixel(point);
    if (!this.shows([x, y], 0)) this.pan(this.width / 2 - x, this.height / 2 - y);
  }

  /** @param {Point} pixel @param {number} beyond */
  shows([x, y], beyond) {
    return x > -beyond && y > -beyond && x < this.width + beyond && y < this.height + beyond;
  }

  /** @param {Point} point @returns {Point} */
  toPixel([x, y]) {
    const [dx, dy] = [x - this.centre[0], (y - this.centre[1]) * this.flip];
    return [this.width / 2 + dx * this.scale, this.height / 2 + dy * this.scale];
  }

  /** @param {Point} pixel @returns {Point} */
  toFloor([x, y]) {
    const [dx, dy] = [(x - this.width / 2) / this.scale, (y - this.height / 2) / this.scale];
    return [this.centre[0] + dx, this.centre[1] + dy * this.flip];
  }

  /** Add a line to the pen's path. @param {CanvasPath} pen @param {Point[]} corners */
  trace(pen, corners) {
    corners.forEach((corner, index) => {
      if (index) pen.lineTo(...this.toPixel(corner));
      else pen.moveTo(...this.toPixel(corner));
    });
  }
}

/** @import { Camera } from "./camera.js" */
import { button, make } from "../common/dom.js";
import { distance, nearest } from "./geometry.js";
import { listenForGestures, ZOOM_STEP } from "./gestures.js";
import { drawGround } from "./ground.js";
import { drawMarks, drawPods } from "./marks.js";
import { readPalette } from "./palette.js";
import { drawRobots, robotPixels } from "./robots.js";

/** Pixels from a thing within which a tap means it. */
const TAP_REACH = 16;
const USUAL_CLEARANCE = 0.7;
const HELP = "The site. Arrow keys pan, plus and minus zoom, 0 shows it all, and Enter taps the centre.";

/** The site with all that is on it, live or replayed. Ground, pods and robots each have a canvas. */
export class SiteView {
  /** @type {Sprite[]} */
  sprites = [];
  /** Replace the list to have it drawn again. @type {Point[]} */
  pods = [];
  /** @type {Marks} */
  marks = { selected: null, route: [], closures: [], draft: [] };
  /** @type {number | null} */
  clearance = null;
  /** @type {(point: Point) => void} */
  onTap = () => {};

  #canvases = { ground: make("canvas"), pods: make("canvas"), robots: make("canvas") };
  #image = new Image();
  #palette = readPalette();
  #drawn = { version: -1, pods: this.pods };

  /** @param {HTMLElement} holder @param {Site} site @param {Camera} camera */
  constructor(holder, site, camera) {
    this.site = site;
    this.camera = camera;
    const attributes = { class: "surface", tabindex: "0", role: "application", "aria-label": HELP };
    const surface = make("div", attributes, ...Object.values(this.#canvases));
    /** @param {string} sign @param {string} title @param {() => void} action */
    const control = (sign, title, action) => Object.assign(button(sign, action), { title, ariaLabel: title });
    const controls = [
      control("+", "Zoom in", () => camera.zoom(ZOOM_STEP)),
      control("−", "Zoom out", () => camera.zoom(1 / ZOOM_STEP)),
      control("Fit", "Fit the whole site", () => camera.fit()),
    ];
    holder.prepend(surface, make("div", { class: "zoom" }, ...controls));
    listenForGestures(surface, camera, (point) => this.onTap(point));
    new ResizeObserver(() => {
      camera.resize(surface.clientWidth, surface.clientHeight);
      this.draw();
    }).observe(surface);
    this.#image.addEventListener("load", () => camera.version++);
    if (site.image) this.#image.src = site.image.url;
  }

  /** Metres from a thing within which a tap means it. */
  get reach() {
    return TAP_REACH / this.camera.scale;
  }

  /** Whether the camera has moved since the last `draw`. */
  get isStale() {
    return this.#drawn.version !== this.camera.version;
  }

  restyle() {
    this.#palette = readPalette();
    this.camera.version++;
  }

  /** @param {Point} point */
  robotAt(point) {
    const body = robotPixels(this.camera, this.clearance ?? USUAL_CLEARANCE) / this.camera.scale;
    return nearest(this.sprites, ({ position }) => distance(position, point), Math.max(this.reach, body));
  }

  draw() {
    const { camera, site, pods, marks } = this;
    const [palette, canvases] = [this.#palette, this.#canvases];
    if (this.isStale) drawGround(this.#clear(canvases.ground), camera, palette, site, this.#image);
    if (this.isStale || pods !== this.#drawn.pods) {
      drawPods(this.#clear(canvases.pods), camera, palette, pods, site.rack_size);
    }
    this.#drawn = { version: camera.version, pods };
    const pen = this.#clear(canvases.robots);
    drawMarks(pen, camera, palette, marks);
    drawRobots(pen, camera, palette, this.sprites, this.clearance ?? USUAL_CLEARANCE, marks.selected);
  }

  /** @param {HTMLCanvasElement} canvas */
  #clear(canvas) {
    const { width, height } = this.camera;
    const size = {
      width: Math.round(width * devicePixelRatio),
      height: Math.round(height * devicePixelRatio),
    };
    if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width + 1, height + 1);
    return pen;
  }
}

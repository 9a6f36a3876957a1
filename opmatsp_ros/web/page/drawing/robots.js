/** @import { Camera } from "./camera.js" */
/** @import { Palette } from "./palette.js" */
import { Labels } from "./labels.js";

const TONES = /** @type {const} */ (["idle", "working", "charging", "stopped", "troubled"]);
/** Radii in pixels from which a robot shows its charge, and its name. */
const CHARGE_FROM = 5;
const NAMES_FROM = 12;
const FEW = 12;
const LOW_CHARGE = 0.2;

/** @param {Camera} camera @param {number} clearance */
export const robotPixels = (camera, clearance, count = 0) =>
  Math.max(0.46 * clearance * camera.scale, count > 100 ? 3.5 : Math.min(camera.width / 90, 7));

/**
 * Each kind of shape is one path for the whole fleet, which is what keeps 500 robots smooth.
 * @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette
 * @param {Sprite[]} sprites @param {number} clearance @param {string | null} selected
 */
export function drawRobots(pen, camera, palette, sprites, clearance, selected) {
  const radius = robotPixels(camera, clearance, sprites.length);
  const shown = sprites
    .map((sprite) => ({ sprite, pixel: camera.toPixel(sprite.position) }))
    .filter(({ pixel }) => camera.shows(pixel, 3 * radius));
  /** @param {(sprite: Sprite, x: number, y: number) => void} add */
  const shapes = (add) => {
    pen.beginPath();
    for (const { sprite, pixel } of shown) add(sprite, ...pixel);
  };
  /** From the top, clockwise. @param {number} x @param {number} y @param {number} size */
  const arc = (x, y, size, share = 1) => {
    pen.moveTo(x, y - size);
    pen.arc(x, y, size, -Math.PI / 2, Math.PI * (2 * share - 0.5));
  };

  pen.beginPath();
  for (const { position, path } of sprites) if (path.length) camera.trace(pen, [position, ...path]);
  const ends =
    radius < CHARGE_FROM ? { lineCap: "butt", lineJoin: "bevel" } : { lineCap: "round", lineJoin: "round" };
  Object.assign(pen, ends, {
    strokeStyle: palette.working,
    lineWidth: 0.55 * radius,
    globalAlpha: 0.3,
  }).stroke();
  pen.globalAlpha = 1;

  const side = 2.5 * radius;
  shapes(({ carrying }, x, y) => carrying && pen.roundRect(x - side / 2, y - side / 2, side, side, side / 8));
  Object.assign(pen, { fillStyle: palette.pod }).fill();
  for (const tone of TONES) {
    shapes((sprite, x, y) => sprite.tone === tone && arc(x, y, radius));
    Object.assign(pen, { fillStyle: palette[tone] }).fill();
  }
  shapes(({ heading }, x, y) => {
    if (heading === null) return;
    const [dx, dy] = [0.62 * radius * Math.cos(heading), 0.62 * radius * Math.sin(heading) * camera.flip];
    pen.moveTo(x + dx, y + dy);
    pen.lineTo(x - 0.6 * dx - 0.7 * dy, y - 0.6 * dy + 0.7 * dx);
    pen.lineTo(x - 0.25 * dx, y - 0.25 * dy);
    pen.lineTo(x - 0.6 * dx + 0.7 * dy, y - 0.6 * dy - 0.7 * dx);
  });
  Object.assign(pen, { fillStyle: palette.panel }).fill();

  const bar = { top: 1.25 * radius + 1.5, height: Math.min(Math.max(radius / 4, 2.5), 5) };
  /** @param {string} color @param {(charge: number) => number} share */
  const bars = (color, share) => {
    shapes(({ battery }, x, y) => {
      if (battery !== null) pen.rect(x - radius, y + bar.top, 2 * radius * share(battery), bar.height);
    });
    Object.assign(pen, { fillStyle: color }).fill();
  };
  if (radius >= CHARGE_FROM) {
    bars(palette.arrow, () => 1);
    bars(palette.charging, (charge) => (charge < LOW_CHARGE ? 0 : charge));
    bars(palette.troubled, (charge) => (charge < LOW_CHARGE ? charge : 0));
  }

  shapes(({ id }, x, y) => id === selected && arc(x, y, 1.9 * radius + 2));
  Object.assign(pen, { strokeStyle: palette.text, lineWidth: 1.5 }).stroke();
  const labels = new Labels(pen, palette);
  const isNamed = radius >= NAMES_FROM || sprites.length <= FEW;
  for (const { sprite, pixel } of shown.filter(({ sprite }) => sprite.id === selected)) {
    labels.write(sprite.id, pixel[0], pixel[1] - 1.9 * radius - 11, palette.text);
  }
  for (const { sprite, pixel } of shown) {
    if (sprite.id === selected || !(isNamed || sprite.tone === "troubled")) continue;
    labels.write(sprite.id, pixel[0], pixel[1] - 1.25 * radius - 7, palette.text);
  }
}

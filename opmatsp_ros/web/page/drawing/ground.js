/** @import { Camera } from "./camera.js" */
/** @import { Palette } from "./palette.js" */
import { bearing, between, distance } from "./geometry.js";
import { Labels } from "./labels.js";
import { drawPlaces } from "./places.js";

/** Pixels from which a one-way lane shows its direction. */
const ARROW_FROM = 20;

/**
 * What never moves.
 * @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette
 * @param {Site} site @param {HTMLImageElement} image
 */
export function drawGround(pen, camera, palette, site, image) {
  const step = roundLength(70 / camera.scale);
  if (site.is_open) drawGrid(pen, camera, palette, step);
  if (site.image && image.complete) drawImage(pen, camera, site.image, image);
  drawLanes(pen, camera, palette, site.lanes);
  pen.beginPath();
  for (const wall of site.walls) camera.trace(pen, wall);
  Object.assign(pen, { strokeStyle: palette.muted, lineWidth: 1.5 }).stroke();
  drawPlaces(pen, camera, palette, site);
  drawScale(pen, camera, palette, step);
}

/** 1, 2 or 5 times a power of ten. @param {number} metres */
function roundLength(metres) {
  const power = 10 ** Math.floor(Math.log10(metres));
  return power * (metres >= 5 * power ? 5 : metres >= 2 * power ? 2 : 1);
}

/** @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette @param {number} step */
function drawGrid(pen, camera, palette, step) {
  const [[left, top], pixels] = [camera.toPixel([0, 0]), step * camera.scale];
  pen.beginPath();
  for (let x = left % pixels; x < camera.width; x += pixels) pen.rect(Math.round(x), 0, 1, camera.height);
  for (let y = top % pixels; y < camera.height; y += pixels) pen.rect(0, Math.round(y), camera.width, 1);
  Object.assign(pen, { fillStyle: palette.grid }).fill();
}

/**
 * @param {CanvasRenderingContext2D} pen @param {Camera} camera
 * @param {NonNullable<Site["image"]>} placement @param {HTMLImageElement} image
 */
function drawImage(pen, camera, { origin: [x, y, yaw], resolution }, image) {
  const pixels = camera.scale * resolution;
  pen.save();
  pen.translate(...camera.toPixel([x, y]));
  pen.scale(pixels, pixels * camera.flip);
  pen.rotate(yaw);
  Object.assign(pen, { imageSmoothingEnabled: pixels < 2, imageSmoothingQuality: "high" });
  pen.drawImage(image, 0, 0);
  pen.restore();
}

/** @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette @param {Lane[]} lanes */
function drawLanes(pen, camera, palette, lanes) {
  const [lines, arrows] = [new Path2D(), new Path2D()];
  const width = Math.min(Math.max(0.34 * camera.scale, 1), 22);
  const size = Math.max(0.32 * width, 2.5);
  for (const { corners, one_way } of lanes) {
    const half = corners.length >> 1;
    const [first, a, b] = [corners[0], corners[half - 1], corners[half]];
    if (!first || !a || !b) continue;
    const length = distance(a, b) * (corners.length - 1) * camera.scale;
    if (corners.length === 2 && !camera.shows(camera.toPixel(first), length + width)) continue;
    camera.trace(lines, corners);
    if (!one_way || length < ARROW_FROM) continue;
    const [[x, y], angle] = [camera.toPixel(between(a, b, 0.5)), bearing(a, b) * camera.flip];
    const [dx, dy] = [size * Math.cos(angle), size * Math.sin(angle)];
    arrows.moveTo(x - dx / 2 - dy, y - dy / 2 + dx);
    arrows.lineTo(x + dx / 2, y + dy / 2);
    arrows.lineTo(x - dx / 2 + dy, y - dy / 2 - dx);
  }
  Object.assign(pen, { lineCap: "round", lineJoin: "round" });
  Object.assign(pen, { strokeStyle: palette.lane, lineWidth: width }).stroke(lines);
  Object.assign(pen, { strokeStyle: palette.arrow, lineWidth: 1.2 }).stroke(arrows);
}

/** @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette @param {number} step */
function drawScale(pen, camera, palette, step) {
  const [pixels, y] = [step * camera.scale, camera.height - 8];
  Object.assign(pen, { fillStyle: palette.muted }).fillRect(10, y, pixels, 1.5);
  new Labels(pen, palette).write(`${Number(step.toPrecision(1))} m`, 10 + pixels / 2, y - 8, palette.muted);
}

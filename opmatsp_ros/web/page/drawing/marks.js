/** @import { Camera } from "./camera.js" */
/** @import { Palette } from "./palette.js" */
import { between } from "./geometry.js";
import { Labels } from "./labels.js";

/**
 * The pods that wait for a robot.
 * @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette
 * @param {Point[]} pods @param {number} metres
 */
export function drawPods(pen, camera, palette, pods, metres) {
  const side = Math.max(0.56 * metres * camera.scale, pods.length > 500 ? 2 : 6);
  pen.fillStyle = palette.pod;
  for (const pod of pods) {
    const pixel = camera.toPixel(pod);
    if (camera.shows(pixel, side)) pen.fillRect(pixel[0] - side / 2, pixel[1] - side / 2, side, side);
  }
}

/** @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette @param {Marks} marks */
export function drawMarks(pen, camera, palette, { closures, draft, route }) {
  const width = Math.min(Math.max(0.34 * camera.scale, 4), 22);
  Object.assign(pen, { lineCap: "round", lineJoin: "round" });
  for (const { kind, outline } of closures) {
    pen.beginPath();
    camera.trace(pen, outline);
    if (kind === "area") Object.assign(pen, { fillStyle: palette.troubled, globalAlpha: 0.14 }).fill();
    const lineWidth = kind === "area" ? 1.5 : width;
    Object.assign(pen, { strokeStyle: palette.troubled, lineWidth, globalAlpha: 0.7 }).stroke();
  }
  pen.globalAlpha = 1;
  drawDashed(pen, camera, draft, palette.troubled);
  drawDashed(pen, camera, route, palette.text);
  const labels = new Labels(pen, palette);
  for (const { name, kind, outline } of closures) {
    const [first, other] = [outline[0], kind === "area" ? outline[outline.length >> 1] : outline.at(-1)];
    if (!first || !other) continue;
    const [x, y] = camera.toPixel(between(first, other, 0.5));
    labels.write(name, x, y - (kind === "area" ? 0 : width / 2 + 8), palette.troubled);
  }
}

/**
 * With a ring at each end.
 * @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Point[]} corners @param {string} color
 */
function drawDashed(pen, camera, corners, color) {
  Object.assign(pen, { strokeStyle: color, lineWidth: 1.5 }).beginPath();
  camera.trace(pen, corners);
  pen.setLineDash([4, 5]);
  pen.stroke();
  pen.setLineDash([]);
  for (const end of [corners[0], corners.at(-1)]) {
    if (!end) continue;
    pen.beginPath();
    pen.arc(...camera.toPixel(end), Math.max(0.3 * camera.scale, 6), 0, 2 * Math.PI);
    pen.stroke();
  }
}

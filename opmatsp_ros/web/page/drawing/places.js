/** @import { Camera } from "./camera.js" */
/** @import { Palette } from "./palette.js" */
import { Labels } from "./labels.js";

/** Pixels per metre from which racks and plain places show their names. */
const ALL_NAMES_FROM = 46;
/** Half a side in pixels, below which squares come in thousands, and are drawn without edges. */
const PLAIN_BELOW = 5.5;
/** @type {Point[]} */
const BOLT = [
  [0.15, -0.6],
  [-0.35, 0.1],
  [-0.03, 0.1],
  [-0.15, 0.6],
  [0.35, -0.1],
  [0.03, -0.1],
];

/**
 * Racks, stations, chargers, parking places and other named points.
 * @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Palette} palette @param {Site} site
 */
export function drawPlaces(pen, camera, palette, site) {
  const rack = Math.max(site.rack_size * camera.scale, 2) / 2;
  const pad = Math.max(0.55 * camera.scale, Math.min(camera.width / 90, 7));
  const shown = site.places
    .map((place) => ({ name: place.name, role: place.role, pixel: camera.toPixel(place.position) }))
    .filter(({ pixel }) => camera.shows(pixel, pad + rack + 80));
  /** @param {Place["role"]} role @param {number} half @param {string} fill @param {string} edge */
  const squares = (role, half, fill, edge, alpha = 1) => {
    const own = shown.filter((place) => place.role === role);
    if (half < PLAIN_BELOW) {
      pen.fillStyle = fill;
      for (const { pixel } of own) pen.fillRect(pixel[0] - half, pixel[1] - half, 2 * half, 2 * half);
      return own;
    }
    pen.beginPath();
    for (const { pixel } of own)
      pen.roundRect(pixel[0] - half, pixel[1] - half, 2 * half, 2 * half, half / 4);
    Object.assign(pen, { fillStyle: fill, globalAlpha: alpha }).fill();
    Object.assign(pen, { strokeStyle: edge, globalAlpha: 1, lineWidth: 1 });
    pen.stroke();
    return own;
  };

  squares("storage", rack, palette.rack, palette["rack-edge"]);
  squares("", 2, palette.arrow, palette.arrow);
  const stations = squares("station", 1.25 * pad, palette.station, palette.station, 0.16);
  const chargers = squares("charger", pad, palette.charging, palette.charging, 0.14);
  const parking = squares("parking", 0.85 * pad, palette.floor, palette.arrow, 0.7);
  pen.beginPath();
  for (const { pixel } of chargers) {
    for (const [index, [x, y]] of BOLT.entries()) {
      pen[index ? "lineTo" : "moveTo"](pixel[0] + x * pad, pixel[1] + y * pad);
    }
  }
  Object.assign(pen, { fillStyle: palette.charging }).fill();

  const labels = new Labels(pen, palette);
  pen.fillStyle = palette.muted;
  for (const { pixel } of pad > 6 ? parking : []) pen.fillText("P", pixel[0], pixel[1] + 0.5);
  for (const { name, pixel } of stations)
    labels.write(name, pixel[0], pixel[1] + 1.25 * pad + 9, palette.station);
  for (const { name, pixel } of chargers) labels.write(name, pixel[0], pixel[1] + pad + 9, palette.muted);
  for (const { name, pixel, role } of shown) {
    const isSparse = role !== "parking" && site.places.length <= 40;
    if (role === "station" || role === "charger" || !(isSparse || camera.scale >= ALL_NAMES_FROM)) continue;
    const below = { storage: 0, parking: pad + 7, "": 11 }[role];
    labels.write(name, pixel[0], pixel[1] + below, palette.muted);
  }
}

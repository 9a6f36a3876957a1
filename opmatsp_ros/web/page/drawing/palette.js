const NAMES = /** @type {const} */ ([
  "floor",
  "grid",
  "lane",
  "arrow",
  "rack",
  "rack-edge",
  "text",
  "muted",
  "panel",
  "working",
  "idle",
  "charging",
  "stopped",
  "troubled",
  "pod",
  "station",
]);

/** @typedef {Record<(typeof NAMES)[number], string>} Palette */

export const FONT = "500 11px system-ui, sans-serif";

/** The style sheet's colours, which a canvas cannot name. */
export function readPalette() {
  const style = getComputedStyle(document.documentElement);
  const pairs = NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]);
  return /** @type {Palette} */ (Object.fromEntries(pairs));
}

/** @import { Camera } from "./camera.js" */
import { between, distance } from "./geometry.js";

/** Pixels that a finger may slip in a tap. */
const SLIP = 6;
const KEY_STEP = 60;
export const ZOOM_STEP = 1.4;

/**
 * Dragging, pinching, the wheel and keys move the camera.
 * @param {HTMLElement} surface @param {Camera} camera @param {(point: Point) => void} onTap
 */
export function listenForGestures(surface, camera, onTap) {
  /** @type {Map<number, Point>} */
  const fingers = new Map();
  let isDrag = false;
  /** @param {MouseEvent} event @returns {Point} */
  const pixelOf = (event) => {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, pixelOf(event));
    isDrag = fingers.size > 1;
  });
  surface.addEventListener("pointermove", (event) => {
    const [from, to] = [fingers.get(event.pointerId), pixelOf(event)];
    if (!from || !(isDrag || distance(from, to) > SLIP)) return;
    isDrag = true;
    const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
    camera.pan((to[0] - from[0]) / fingers.size, (to[1] - from[1]) / fingers.size);
    if (other) camera.zoom(distance(to, other) / (distance(from, other) || 1), between(to, other, 0.5));
    fingers.set(event.pointerId, to);
  });
  surface.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && !isDrag) onTap(camera.toFloor(pixelOf(event)));
  });
  surface.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  surface.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      camera.zoom(Math.exp(-pixels / 500), pixelOf(event));
    },
    { passive: false },
  );

  /** @type {Record<string, () => void>} */
  const keys = {
    ArrowLeft: () => camera.pan(KEY_STEP, 0),
    ArrowRight: () => camera.pan(-KEY_STEP, 0),
    ArrowUp: () => camera.pan(0, KEY_STEP),
    ArrowDown: () => camera.pan(0, -KEY_STEP),
    "+": () => camera.zoom(ZOOM_STEP),
    "=": () => camera.zoom(ZOOM_STEP),
    "-": () => camera.zoom(1 / ZOOM_STEP),
    0: () => camera.fit(),
    Enter: () => onTap(camera.centre),
  };
  surface.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]?.();
  });
}

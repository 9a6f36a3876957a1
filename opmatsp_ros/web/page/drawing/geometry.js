/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** @param {Point} a @param {Point} b @param {number} share @returns {Point} */
export const between = (a, b, share) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];

/** @param {Point} a @param {Point} b */
export const bearing = (a, b) => Math.atan2(b[1] - a[1], b[0] - a[0]);

/** The straight piece of a line that is nearest to a point, and how near. @param {Point[]} corners @param {Point} point */
export function nearestPiece(corners, point) {
  let best = { index: -1, gap: Number.POSITIVE_INFINITY };
  corners.forEach((b, next) => {
    const a = corners[next - 1];
    if (!a) return;
    const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    const share = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy || 1);
    const gap = distance(point, between(a, b, Math.min(Math.max(share, 0), 1)));
    if (gap < best.gap - 1e-6) best = { index: next - 1, gap };
  });
  return best;
}

/**
 * @template Item
 * @param {Iterable<Item>} items @param {(item: Item) => number} gapTo @param {number} reach
 * @returns {Item | undefined}
 */
export function nearest(items, gapTo, reach) {
  let [best, least] = [/** @type {Item | undefined} */ (undefined), reach];
  for (const item of items) {
    const gap = gapTo(item);
    if (gap < least) [best, least] = [item, gap];
  }
  return best;
}

/** @param {Point[]} points @returns {[Point, Point] | null} */
export function boundsOf(points) {
  if (!points[0]) return null;
  /** @type {[Point, Point]} */
  const [low, high] = [[...points[0]], [...points[0]]];
  for (const [x, y] of points) {
    [low[0], low[1]] = [Math.min(low[0], x), Math.min(low[1], y)];
    [high[0], high[1]] = [Math.max(high[0], x), Math.max(high[1], y)];
  }
  return [low, high];
}

import { bearing, between, distance, nearestPiece } from "../drawing/geometry.js";

/** Seconds between two positions of a robot that drives: the first guess, and the most. */
const USUAL_PERIOD = 0.25;
const LONGEST_PERIOD = 2.5;
/** A glide lasts this many periods, so that a late position does not make it stop. */
const SLACK = 1.6;
/** Metres from its path within which a robot is taken to have followed it. */
const ON_PATH = 0.3;
/** Metres that are more than the noise of a position. */
const MOVED = 0.05;
const TURN_SECONDS = 0.07;
const isCalm = matchMedia("(prefers-reduced-motion: reduce)");

/** The corners of a path that are yet to come. @param {Point[]} path @param {Point} position */
function after(path, position) {
  const { index, gap } = nearestPiece(path, position);
  return gap < ON_PATH ? path.slice(index + 1) : path;
}

/** One robot between its reports. It glides to each, round the corners of its path, and never past it. */
export class Motion {
  /** The reports and corners that it has yet to pass. @type {Point[]} */
  #way = [];
  #speed = 0;
  #period = USUAL_PERIOD;
  #changed = Number.NEGATIVE_INFINITY;
  /** @type {number | null} */
  #course = null;
  /** Its path, from its last report on. @type {Point[]} */
  #ahead = [];

  /** @param {RobotRow} row @param {Point} position */
  constructor(row, position) {
    this.row = row;
    this.position = position;
    this.heading = row.heading;
    this.hear(row, position, 0);
  }

  /** What it may still drive, from where it is drawn. */
  get path() {
    return this.row.path.length ? [...this.#way, ...this.#ahead] : [];
  }

  /** @param {RobotRow} row @param {Point} position @param {number} now */
  hear(row, position, now) {
    const last = this.#way.at(-1) ?? this.position;
    // Its release may be newer than its position, and then lacks a corner that it has yet to be seen at.
    const joint = this.#ahead.findIndex((corner) => row.path[0] && distance(corner, row.path[0]) < 1e-4);
    const isOnIt = nearestPiece(row.path, last).gap < ON_PATH && joint < 0;
    const behind = isOnIt ? [] : this.#ahead.slice(0, joint < 0 ? undefined : joint);
    const line = [last, ...behind, ...(isOnIt ? after(row.path, last) : row.path)];
    const { index, gap } = nearestPiece(line, position);
    if (distance(last, position) > 1e-4) {
      const since = now - this.#changed;
      if (since < LONGEST_PERIOD) this.#period += 0.25 * (since - this.#period);
      this.#way.push(...(gap < ON_PATH ? line.slice(1, index + 1) : []), position);
      const length = this.#way.reduce(
        (sum, to, i) => sum + distance(this.#way[i - 1] ?? this.position, to),
        0,
      );
      [this.#speed, this.#changed] = [length / (SLACK * this.#period), now];
    }
    this.row = row;
    this.#ahead = gap < ON_PATH && joint >= 0 ? line.slice(index + 1) : after(row.path, position);
  }

  /** Returns whether it has moved or turned. @param {number} seconds */
  advance(seconds) {
    const hasMoved = this.#way.length > 0;
    let metres = isCalm.matches ? Number.POSITIVE_INFINITY : this.#speed * seconds;
    for (let next = this.#way[0]; next && metres > 0; next = this.#way[0]) {
      const gap = distance(this.position, next);
      if (gap > MOVED) this.#course = bearing(this.position, next);
      this.position = gap > metres ? between(this.position, next, metres / gap) : next;
      if (gap <= metres) this.#way.shift();
      metres -= gap;
    }
    const wanted = this.row.heading ?? this.#course;
    if (wanted === null) return hasMoved;
    const turn = wanted - (this.heading ?? wanted);
    const left = Math.atan2(Math.sin(turn), Math.cos(turn));
    this.heading = wanted - left * Math.exp(-seconds / TURN_SECONDS);
    return hasMoved || Math.abs(left) > 0.01;
  }
}

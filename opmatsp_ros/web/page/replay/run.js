import { bearing, between, distance } from "../drawing/geometry.js";

/** The last row whose time is not after this one, or the first. @param {number[][]} rows @param {number} time */
function rowAt(rows, time) {
  let [low, high] = [0, rows.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if ((rows[middle]?.[0] ?? 0) <= time) low = middle;
    else high = middle;
  }
  return low;
}

/** @param {number} time @param {number} start @param {number} end */
const shareOf = (time, start, end) =>
  end > start ? Math.min(Math.max((time - start) / (end - start), 0), 1) : 0;

/** One robot's recording. For each point it knows the heading, and the metres driven empty up to there. */
class Track {
  /** @param {RecordedRobot} robot */
  constructor(robot) {
    this.robot = robot;
    /** @type {Point[]} */
    this.points = robot.path.map(([, x, y]) => [x, y]);
    let [heading, metres] = [/** @type {number | null} */ (null), 0];
    this.steps = this.points.map((from, index) => {
      const to = this.points[index + 1] ?? from;
      const empty = robot.path[index]?.[3] ? 0 : distance(from, to);
      heading = distance(from, to) > 1e-6 ? bearing(from, to) : heading;
      metres += empty;
      return { from, to, heading, empty, before: metres - empty };
    });
  }

  /** @param {number} time */
  at(time) {
    const { id, path, charge } = this.robot;
    const index = rowAt(path, time);
    const [step, [start = 0, , , laden = 0] = []] = [this.steps[index], path[index]];
    if (!step) throw new Error(`robot ${id} has no path`);
    const share = shareOf(time, start, path[index + 1]?.[0] ?? start);
    const row = rowAt(charge, time);
    const [level, next = level] = [charge[row], charge[row + 1]];
    const battery = level && next ? between(level, next, shareOf(time, level[0], next[0]))[1] : null;
    const isCharging = Boolean(level && next && next[1] > level[1] + 1e-9);
    const isBusy = laden === 1 || distance(step.from, step.to) > 1e-6;
    /** @type {Sprite} */
    const sprite = {
      id,
      position: between(step.from, step.to, share),
      heading: step.heading,
      tone: isCharging ? "charging" : isBusy ? "working" : "idle",
      carrying: laden === 1,
      battery,
      path: [],
    };
    return { sprite, empty: step.before + share * step.empty, index };
  }
}

/** One run, at any moment. */
export class Run {
  /** @param {RecordedRun} recorded */
  constructor({ name, robots, tasks }) {
    this.name = name;
    this.tasks = tasks;
    this.tracks = robots.map((robot) => new Track(robot));
    this.end = tasks.reduce((last, { finish }) => Math.max(last, finish), 0);
  }

  /** The selected robot also shows its way to the end of its task. @param {number} time @param {string | null} selected */
  at(time, selected = null) {
    const task = this.tasks.find(({ robot, finish }) => robot === selected && finish > time);
    const states = this.tracks.map((track) => {
      const state = track.at(time);
      if (task && track.robot.id === selected) {
        state.sprite.path = track.points.slice(
          state.index + 1,
          rowAt(track.robot.path, task.finish + 0.01) + 1,
        );
      }
      return state;
    });
    const done = this.tasks.filter(({ finish }) => finish <= time);
    return {
      task,
      sprites: states.map(({ sprite }) => sprite),
      pods: this.tasks
        .filter(({ release, pickup }) => release <= time && time < pickup)
        .map(({ pod }) => pod),
      done: done.length,
      late: done.filter(({ is_late }) => is_late).length,
      empty: states.reduce((sum, { empty }) => sum + empty, 0),
      wait: done.length
        ? done.reduce((sum, { release, finish }) => sum + finish - release, 0) / done.length
        : null,
    };
  }
}

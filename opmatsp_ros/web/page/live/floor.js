/** @import { Store } from "./store.js" */
import { Camera } from "../drawing/camera.js";
import { boundsOf, distance, nearest } from "../drawing/geometry.js";
import { SiteView } from "../drawing/site-view.js";
import { Motion } from "./motion.js";
import { isOpen } from "./store.js";

/** Milliseconds for which the waiting pods may be out of date. Drawing 10,000 takes a whole frame. */
const PODS_PERIOD = { few: 50, many: 400 };
/** Metres by which the view of an open floor grows past a new point, so that it seldom has to. */
const ROOM = 3;

/** @param {RobotRow} robot @returns {Sprite["tone"]} */
export function toneOf({ state, troubled }) {
  if (troubled || state === "lost") return "troubled";
  if (state === "working" || state === "charging") return state;
  return state === "idle" || state === "parking" ? "idle" : "stopped";
}

/** The live site: it draws the store, and selects what is tapped unless a form wants the taps. */
export class Floor {
  /** @type {{ tap: (point: Point) => void, marks: () => Partial<Marks> } | null} */
  form = null;
  /** @type {Map<string, Motion>} */
  #motions = new Map();
  /** @type {TaskRow[]} */
  #waiting = [];
  #pods = { version: -1, due: 0 };
  /** @type {[Point, Point] | null} */
  #bounds;
  #isNews = true;
  #last = 0;

  /** @param {HTMLElement} holder @param {Site} site @param {Store} store */
  constructor(holder, site, store) {
    this.store = store;
    this.view = new SiteView(holder, site, new Camera(site.y_down));
    this.#bounds = site.bounds;
    this.view.camera.cover(site.bounds);
    this.view.onTap = (point) => (this.form ? this.form.tap(point) : this.#select(point));
    store.listen(() => this.#hear());
    requestAnimationFrame((time) => this.#frame(time));
  }

  redraw() {
    this.#isNews = true;
  }

  /** Bring what is selected into view. */
  reveal() {
    const { selection, robots, tasks } = this.store;
    const point =
      selection?.kind === "robot" ? robots.get(selection.id)?.position : tasks.get(selection?.id ?? "")?.pod;
    if (point) this.view.camera.reveal(point);
  }

  /** @param {Point} point */
  #select(point) {
    const robot = this.view.robotAt(point);
    const reach = Math.max(this.view.reach, this.view.site.rack_size / 2);
    const task = nearest(this.#waiting, ({ pod }) => distance(pod ?? point, point), reach);
    this.store.select(
      robot ? { kind: "robot", id: robot.id } : task ? { kind: "task", id: task.task } : null,
    );
  }

  #hear() {
    const [before, now] = [this.#motions, performance.now() / 1000];
    this.#motions = new Map();
    for (const row of this.store.robots.values()) {
      if (!row.position) continue;
      const motion = before.get(row.id);
      motion?.hear(row, row.position, now);
      this.#motions.set(row.id, motion ?? new Motion(row, row.position));
    }
    this.#isNews = true;
  }

  /** @param {number} time */
  #frame(time) {
    requestAnimationFrame((next) => this.#frame(next));
    const { view, store } = this;
    for (const motion of this.#motions.values())
      this.#isNews = motion.advance((time - this.#last) / 1000) || this.#isNews;
    this.#last = time;
    if (time > this.#pods.due && (this.#pods.version !== store.taskVersion || view.site.is_open))
      this.#findPods(time);
    if (!this.#isNews && !view.isStale) return;
    view.sprites = [...this.#motions.values()].map(({ row, position, heading, path }) => {
      const { id, carrying, battery } = row;
      return { id, position, heading, path, carrying, battery, tone: toneOf(row) };
    });
    view.clearance = store.fleet.clearance;
    view.marks = { ...this.#marks(), ...this.form?.marks() };
    view.draw();
    this.#isNews = false;
  }

  /** @param {number} time */
  #findPods(time) {
    const { view, store } = this;
    const carried = new Set(store.fleet.robots.map((robot) => robot.carrying && robot.tasks[0]));
    this.#waiting = [...store.tasks.values()].filter(
      (task) => task.pod && isOpen(task) && !carried.has(task.task),
    );
    view.pods = this.#waiting.flatMap(({ pod }) => (pod ? [pod] : []));
    // A lift changes no task, so look again while any is under way.
    const isSettled = store.fleet.robots.every((robot) => !robot.tasks.length);
    this.#pods = {
      version: isSettled ? store.taskVersion : -1,
      due: time + PODS_PERIOD[store.tasks.size > 1500 ? "many" : "few"],
    };
    this.#isNews = true;
    if (!view.site.is_open) return;
    const [low, high] = this.#bounds ?? [];
    const isBeyond = (/** @type {Point} */ [x, y]) =>
      !(low && high && x >= low[0] && y >= low[1] && x <= high[0] && y <= high[1]);
    const ends = [...this.#waiting.flatMap(routeOf), ...view.sprites.map(({ position }) => position)];
    const beyond = ends.filter(isBeyond).flatMap(
      ([x, y]) =>
        /** @type {Point[]} */ ([
          [x - ROOM, y - ROOM],
          [x + ROOM, y + ROOM],
        ]),
    );
    if (!beyond.length) return;
    this.#bounds = boundsOf([...(this.#bounds ?? []), ...beyond]);
    view.camera.cover(this.#bounds);
  }

  /** @returns {Marks} */
  #marks() {
    const { selection, robots, tasks, fleet } = this.store;
    const robot = selection?.kind === "robot" ? robots.get(selection.id) : undefined;
    const task = tasks.get((selection?.kind === "task" ? selection.id : robot?.tasks[0]) ?? "");
    const selected = robot?.id ?? (task && isOpen(task) ? task.robot : null);
    return { selected, route: task ? routeOf(task) : [], closures: fleet.closures, draft: [] };
  }
}

/** @param {TaskRow} task */
const routeOf = ({ pod, station, target }) => [pod, station ?? target].filter((point) => point !== undefined);

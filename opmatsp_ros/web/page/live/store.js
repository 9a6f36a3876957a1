/** @typedef {{ kind: "robot" | "task", id: string }} Selection */

/** All that the page knows. The parts of the page read it, and hear of each change. */
export class Store {
  /** In the order in which they came. @type {Map<string, TaskRow>} */
  tasks = new Map();
  /** Rises when a task changes. */
  taskVersion = 0;
  /** @type {Map<string, RobotRow>} */
  robots = new Map();
  /** @type {Fleet} */
  fleet = { now: 0, clock: "wall", clearance: null, robots: [], closures: [] };
  /** @type {Concern[]} */
  attention = [];
  /** @type {Trends | null} */
  trends = null;
  done = 0;
  /** Why nothing is heard; empty while the picture is live, and null before the first try. @type {string | null} */
  absence = null;
  /** @type {Selection | null} */
  selection = null;
  /** @type {(() => void)[]} */
  #listeners = [];

  get hasTraffic() {
    return this.fleet.clearance !== null;
  }

  /** @param {() => void} listener */
  listen(listener) {
    this.#listeners.push(listener);
  }

  /** @param {View} view */
  apply(view) {
    if (view.reset) this.tasks.clear();
    for (const id of view.gone) this.tasks.delete(id);
    for (const row of view.tasks) this.tasks.set(row.task, row);
    if (view.reset || view.tasks.length || view.gone.length) this.taskVersion++;
    this.fleet = view.fleet ?? this.fleet;
    this.robots = new Map(this.fleet.robots.map((robot) => [robot.id, robot]));
    this.trends = view.trends ?? this.trends;
    [this.attention, this.done, this.absence] = [view.attention, view.done, view.absence];
    this.#tell();
  }

  /** @param {string} cause */
  lose(cause) {
    [this.attention, this.absence] = [[], cause];
    this.#tell();
  }

  /** @param {Selection | null} selection */
  select(selection) {
    this.selection = selection;
    this.#tell();
  }

  #tell() {
    for (const listener of this.#listeners) listener();
  }
}

/** @param {TaskEvent} task */
export const isOpen = (task) => !["DONE", "FAILED", "CANCELLED", "REJECTED"].includes(task.state);

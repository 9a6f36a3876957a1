/** @import { Selection, Store } from "./store.js" */
import { button, find, make, refill, setText } from "../common/dom.js";
import { count } from "../common/format.js";
import { toneOf } from "./floor.js";
import { List } from "./list.js";
import { summaryOfRobot, summaryOfTask, TASK_TONES } from "./wording.js";

/** Milliseconds for which a list may be out of date, so that it can be read. */
const PERIOD = 300;
const ROBOT_STATES = ["lost", "unavailable", "held", "paused", "working", "charging", "parking", "idle"];
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** The tasks or the robots, by state and by search. */
export class Browser {
  /** @type {Selection["kind"]} */
  #kind = "task";
  #state = "";
  #search = find("#search", HTMLInputElement);
  #isDue = false;

  /** @param {Store} store @param {() => void} onSelect */
  constructor(store, onSelect) {
    this.store = store;
    /** @param {string} id */
    const select = (id) => {
      store.select({ kind: this.#kind, id });
      onSelect();
      this.#draw();
    };
    this.list = new List(find("#list", HTMLElement), select);
    this.#search.addEventListener("input", () => this.#show(this.#kind, this.#state));
    // The allocator remembers finished tasks for longer than the page does.
    this.#search.addEventListener("keydown", ({ key }) => {
      const text = this.#search.value.trim();
      if (key === "ArrowDown") this.list.box.focus();
      if (key === "Enter" && text)
        select(this.#matches().find((id) => id === text) ?? this.#matches()[0] ?? text);
    });
    for (const kind of /** @type {const} */ (["task", "robot"])) {
      find(`#${kind}-tab`, HTMLElement).addEventListener("click", () => {
        this.#search.value = "";
        this.#show(kind, "");
      });
    }
    store.listen(() => {
      if (!this.#isDue) setTimeout(() => this.#draw(), PERIOD);
      this.#isDue = true;
    });
    this.#draw();
  }

  /** @param {Selection["kind"]} kind @param {string} state */
  #show(kind, state) {
    [this.#kind, this.#state, this.list.box.scrollTop] = [kind, state, 0];
    this.#draw();
  }

  /** The ids that the search finds, for each state. */
  #groups() {
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const states = this.#kind === "task" ? Object.keys(TASK_TONES) : ROBOT_STATES;
    const groups = new Map(states.map((state) => [state, /** @type {string[]} */ ([])]));
    /** @param {string} id @param {string} state @param {() => string} text */
    const add = (id, state, text) => {
      const whole = words.length ? `${id} ${text()}`.toLowerCase() : "";
      if (words.every((word) => whole.includes(word))) groups.get(state)?.push(id);
    };
    if (this.#kind === "robot") {
      for (const robot of this.store.robots.values()) add(robot.id, robot.state, () => summaryOfRobot(robot));
      return groups;
    }
    for (const task of this.store.tasks.values()) add(task.task, task.state, () => summaryOfTask(task));
    for (const ended of ["DONE", "CANCELLED"]) groups.get(ended)?.reverse();
    return groups;
  }

  #matches(groups = this.#groups()) {
    const ids = groups.get(this.#state) ?? [...groups.values()].flat();
    return this.#kind === "robot" ? ids.sort(byName) : ids;
  }

  #draw() {
    this.#isDue = false;
    const [{ store }, kind, groups] = [this, this.#kind, this.#groups()];
    const ids = this.#matches(groups);
    for (const each of ["task", "robot"]) find(`#${each}-tab`, HTMLElement).ariaPressed = `${each === kind}`;
    this.list.box.ariaLabel = `${kind}s`;
    this.list.show(ids, (id) => this.#row(id), store.selection?.kind === kind ? store.selection.id : null);

    const filters = find("#filters", HTMLElement);
    const states = [...groups].filter(([state, own]) => own.length || state === this.#state);
    refill(filters, [states.map(([state]) => state), this.#state], () =>
      states.map(([state]) => {
        const chip = button(`${state.toLowerCase()} `, () =>
          this.#show(kind, state === this.#state ? "" : state),
        );
        chip.append(make("b"));
        return Object.assign(chip, { ariaPressed: `${state === this.#state}` });
      }),
    );
    for (const [index, figure] of filters.querySelectorAll("b").entries()) {
      setText(figure, count(states[index]?.[1].length ?? 0));
    }
    setText(find("#nothing", HTMLElement), ids.length ? "" : this.#whyEmpty());
  }

  #whyEmpty() {
    if (this.#search.value && this.#kind === "task")
      return "No task here matches. Enter looks up an older one by its id.";
    if (this.#search.value || this.#state) return `No ${this.#kind} matches.`;
    if (this.store.absence !== "") return "";
    return this.#kind === "task"
      ? "No tasks yet. Add one, or upload a table."
      : "No robot has been heard yet.";
  }

  /** @param {string} id */
  #row(id) {
    const [task, robot] = [this.store.tasks.get(id), this.store.robots.get(id)];
    if (this.#kind === "task" && task) {
      return { id, tone: TASK_TONES[task.state], badge: task.state.toLowerCase(), text: summaryOfTask(task) };
    }
    return {
      id,
      tone: robot ? toneOf(robot) : "",
      badge: robot?.state ?? "",
      text: robot ? summaryOfRobot(robot) : "",
    };
  }
}

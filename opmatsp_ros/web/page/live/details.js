/** @import { Selection, Store } from "./store.js" */
import { button, find, make, refill, setText } from "../common/dom.js";
import { coordinates, duration, moment, percent } from "../common/format.js";
import { explain, Refusal, request } from "./api.js";
import { changeRobot, changeTask } from "./commands.js";
import { toneOf } from "./floor.js";
import { isOpen } from "./store.js";
import { placeOf, TASK_TONES } from "./wording.js";

/** Milliseconds between two questions why the selected task waits. */
const PERIOD = 1000;
const NO_HOLD = "A hold needs traffic control.";

/** @typedef {[label: string, action: (() => void) | null, style?: string]} Action */
/** @typedef {{ state: string, tone: string, why: string, facts: string[][], links: [string, Selection][], actions: Action[] }} Card */

/** The card of the selected robot or task. */
export class Details {
  #card = find("#details", HTMLElement);
  /** What the allocator said when it was last asked. @type {TaskRow | null} */
  #answer = null;
  #asked = { id: "", at: 0 };

  /** @param {Store} store @param {() => void} onSelect */
  constructor(store, onSelect) {
    this.store = store;
    this.onSelect = onSelect;
    find(".dismiss", HTMLElement, this.#card).addEventListener("click", () => store.select(null));
    store.listen(() => this.#draw());
  }

  /** @param {string} id */
  async #ask(id) {
    if (id === this.#asked.id && performance.now() < this.#asked.at + PERIOD) return;
    this.#asked = { id, at: Number.POSITIVE_INFINITY };
    const answer = await request(`tasks?id=${encodeURIComponent(id)}`).then(
      ({ events }) => events[0],
      (error) => (error instanceof Refusal && !this.store.tasks.has(id) ? unknown(id, explain(error)) : null),
    );
    if (id !== this.#asked.id) return;
    [this.#answer, this.#asked.at] = [answer, performance.now()];
    this.#draw();
  }

  #draw() {
    const { selection } = this.store;
    this.#card.hidden = !selection;
    if (!selection) return;
    const { state, tone, why, facts, links, actions } =
      selection.kind === "robot" ? this.#ofRobot(selection.id) : this.#ofTask(selection.id);
    const part = (/** @type {string} */ selector) => find(selector, HTMLElement, this.#card);
    setText(part("h2"), selection.id);
    setText(Object.assign(part(".badge"), { className: `badge ${tone}` }), state);
    setText(part(".why"), why);
    const shown = facts.filter(([, value]) => value);
    refill(part(".facts"), shown, () =>
      shown.flatMap(([name = "", value = ""]) => [make("dt", {}, name), make("dd", {}, value)]),
    );
    refill(part(".links"), links, () =>
      links.map(([label, target]) => {
        const select = () => {
          this.store.select(target);
          this.onSelect();
        };
        return make("span", {}, `${label} `, button(target.id, select, "link"));
      }),
    );
    refill(part(".actions"), [selection, actions], () =>
      actions.map(([label, action, style]) =>
        Object.assign(button(label, action ?? (() => {}), style), {
          disabled: !action,
          title: action ? "" : NO_HOLD,
        }),
      ),
    );
  }

  /** @param {string} id @returns {Card} */
  #ofRobot(id) {
    const robot = this.store.robots.get(id);
    if (!robot)
      return {
        state: "unknown",
        tone: "",
        why: "No robot has this id now.",
        facts: [],
        links: [],
        actions: [],
      };
    const { state, detail, position, battery, carrying, tasks, planned, paused } = robot;
    const [pause, hold] = /** @type {const} */ ([
      paused ? "unpause" : "pause",
      state === "held" ? "unhold" : "hold",
    ]);
    /** @type {Action[]} */
    const actions = [
      [paused ? "Unpause" : "Pause", () => changeRobot(pause, id)],
      [
        state === "held" ? "End the hold" : "Hold",
        this.store.hasTraffic ? () => changeRobot(hold, id) : null,
      ],
    ];
    if (state === "lost" && this.store.hasTraffic)
      actions.push(["Remove…", () => changeRobot("remove", id), "risky"]);
    /** @param {string} label @param {string[]} ids @returns {Card["links"]} */
    const toTasks = (label, ids) =>
      ids.map((task, index) => [index ? "" : label, { kind: "task", id: task }]);
    return {
      state,
      tone: toneOf(robot),
      why: detail && `It ${detail}.`,
      facts: [
        ["Position", position ? coordinates(position) : "not heard"],
        ["Load", carrying ? "a pod" : "none"],
        ["Charge", battery === null ? "" : percent(battery)],
      ],
      links: [...toTasks("Committed", tasks), ...toTasks("Planned", planned)],
      actions,
    };
  }

  /** @param {string} id @returns {Card} */
  #ofTask(id) {
    if (this.store.absence === "") this.#ask(id);
    const [known, answer] = [this.store.tasks.get(id), this.#answer?.task === id ? this.#answer : null];
    const task = answer && (!known || known.state === answer.state) ? answer : known;
    if (!task) return { state: "…", tone: "", why: "", facts: [], links: [], actions: [] };
    const { now, clock } = this.store.fleet;
    const at = (/** @type {number | undefined} */ time) => {
      if (time === undefined) return "";
      const gap = time > now ? `in ${duration(time - now)}` : `${duration(now - time)} ago`;
      return isOpen(task) ? `${gap}, at ${moment(time, clock)}` : moment(time, clock);
    };
    const isWithRobot = isOpen(task) && Boolean(task.robot);
    const usual = task.state === "QUEUED" ? "It waits its turn; nothing holds it up." : "";
    /** @type {Action[]} */
    const actions = [];
    if (isOpen(task) && task.state !== "CANCELLING")
      actions.push(["Cancel task", () => changeTask("cancel", id)]);
    if (isWithRobot || (task.detail && task.state === "CANCELLED") || TASK_TONES[task.state] === "troubled") {
      actions.push(["Requeue", () => changeTask("requeue", id)]);
    }
    if (isWithRobot) {
      actions.push(["Force cancel…", () => changeTask("cancel", id, true), "risky"]);
      actions.push(["Force requeue…", () => changeTask("requeue", id, true), "risky"]);
    }
    return {
      state: task.state === "REJECTED" ? "unknown" : task.state.toLowerCase(),
      tone: TASK_TONES[task.state],
      why: task.detail || usual,
      facts: [
        ["Kind", task.kind ?? ""],
        ["Pod", placeOf(task, "pod")],
        ["Station", placeOf(task, "station")],
        ["Target", placeOf(task, "target")],
        ["Priority", task.priority === 1 ? "" : `${task.priority ?? ""}`],
        [
          "Open for",
          isOpen(task) && task.received !== undefined ? duration(Math.max(now - task.received, 0)) : "",
        ],
        ["Took", task.wait === undefined ? "" : duration(task.wait)],
        ["Not before", at(task.not_before)],
        ["Deadline", at(task.deadline)],
      ],
      links: task.robot ? [["Robot", { kind: "robot", id: task.robot }]] : [],
      actions: task.state === "REJECTED" ? [] : actions,
    };
  }
}

/** @param {string} task @param {string} detail @returns {TaskRow} */
const unknown = (task, detail) => ({ task, state: "REJECTED", robot: "", detail });

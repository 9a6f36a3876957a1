/** @import { Floor } from "./floor.js" */
import { find, setText } from "../common/dom.js";
import { request } from "./api.js";
import { toast } from "./dialogs.js";
import { attachForm } from "./form.js";
import { PlaceField } from "./place-field.js";
import { isOpen } from "./store.js";

/** The id is made when the form opens, so sending it again after a lost answer adds no second task. */
const newId = () => `web-${Date.now().toString(36)}${Math.floor(Math.random() * 36).toString(36)}`;

/** A new task, by names or by taps. @param {Floor} floor */
export function attachTaskForm(floor) {
  const form = find("#task-form", HTMLFormElement);
  const input = (/** @type {string} */ name) => find(`#task-${name}`, HTMLInputElement);
  const kind = find("#task-kind", HTMLSelectElement);
  const [pod, destination] = [
    new PlaceField(input("pod"), floor.view),
    new PlaceField(input("destination"), floor.view),
  ];
  let next = pod;
  const nameDestination = () =>
    setText(find("#task-destination-label", HTMLElement), kind.value === "move" ? "Target" : "Station");
  kind.addEventListener("change", nameDestination);
  for (const field of [pod, destination]) {
    field.input.addEventListener("focus", () => {
      next = field;
    });
  }

  attachForm(form, find("#new-task", HTMLElement), floor, {
    begin() {
      input("id").value = newId();
      nameDestination();
      pod.input.focus();
    },
    tap(point) {
      next.snapTo(point);
      // The keyboard stays on the site until both are given. Then Enter submits.
      if (next === destination) find("[type=submit]", HTMLElement, form).focus();
      next = destination;
    },
    marks: () => ({ route: [pod.point, destination.point].filter((point) => point !== undefined) }),
    async send() {
      const minutes = input("deadline").valueAsNumber;
      const task = {
        id: input("id").value,
        kind: kind.value,
        pod: pod.value,
        [kind.value === "move" ? "target" : "station"]: destination.value,
        priority: input("priority").value,
        handling_time: input("handling").value,
        deadline: Number.isNaN(minutes) ? null : 60 * minutes,
      };
      /** @type {{ events: [TaskEvent] }} */
      const { events } = await request("tasks", { json: { tasks: [task] } });
      const [event] = events;
      if (event.state === "REJECTED") return event.detail;
      if (!isOpen(event)) return `a task with this id has ended as ${event.state}; use a new id`;
      toast(`${event.task} is accepted.`);
      floor.store.select({ kind: "task", id: event.task });
      return "";
    },
  });
}

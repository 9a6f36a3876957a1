import { count, plural } from "../common/format.js";
import { explain, request } from "./api.js";
import { confirmRisk, inform, toast } from "./dialogs.js";
import { isOpen } from "./store.js";

const MOST_LINES = 200;
const FORCING = {
  cancel:
    "The task ends without its robot's answer. A robot that has not heard may still do it, or be left with the pod.",
  requeue:
    "The task is planned afresh without its robot's answer, so it may be done twice. " +
    "First put the pod back, and see to it that the robot will not go on.",
};
const DONE = {
  pause: "is paused",
  unpause: "takes tasks again",
  hold: "is held",
  unhold: "may drive on",
  remove: "is removed",
};

/** A failure stays on the screen until it has been read. @param {string} what @param {() => Promise<unknown>} act */
async function attempt(what, act) {
  try {
    await act();
  } catch (error) {
    await inform(`Could not ${what}`, [explain(error)]);
  }
}

/** @param {"cancel" | "requeue"} verb @param {string} id */
export async function changeTask(verb, id, force = false) {
  if (force && !(await confirmRisk(`Force the ${verb} of ${id}?`, FORCING[verb], `Force ${verb}`))) return;
  await attempt(`${verb} ${id}`, async () => {
    /** @type {{ events: [TaskEvent] }} */
    const { events } = await request(`tasks/${verb}`, { json: { ids: [id], force } });
    const [{ state, detail }] = events;
    if (state === "REJECTED") await inform(`Could not ${verb} ${id}`, [detail]);
    else toast(`${id} is ${state.toLowerCase()}.`);
  });
}

/** @param {keyof typeof DONE} verb @param {string} id */
export async function changeRobot(verb, id) {
  const risk = "Others will drive where it stood. Take it off the floor first.";
  if (verb === "remove" && !(await confirmRisk(`Remove ${id}?`, risk, "Remove"))) return;
  await attempt(`${verb} ${id}`, async () => {
    await request(`robots/${verb}`, { json: { ids: [id] } });
    toast(`${id} ${DONE[verb]}.`);
  });
}

/** @param {string} name */
export const reopen = (name) =>
  attempt(`open ${name}`, async () => {
    await request(`closures/${encodeURIComponent(name)}`, { method: "DELETE" });
    toast(`${name} is open again.`);
  });

/** @param {File} file */
export const upload = (file) =>
  attempt(`submit ${file.name}`, async () => {
    toast(`Reading ${file.name} …`);
    /** @type {{ events: TaskEvent[], warnings: string[] }} */
    const { events, warnings } = await request(`tasks/table?name=${encodeURIComponent(file.name)}`, { file });
    const refused = events.filter(({ state }) => state === "REJECTED");
    const title = `${count(events.filter(isOpen).length)} of ${plural(events.length, "task")} accepted`;
    const lines = [...warnings, ...refused.map(({ task, detail }) => `${task}: ${detail}`)];
    const more = lines.length > MOST_LINES ? [`and ${count(lines.length - MOST_LINES)} more`] : [];
    toast(`${title}.`);
    if (lines.length) await inform(title, [...lines.slice(0, MOST_LINES), ...more]);
  });

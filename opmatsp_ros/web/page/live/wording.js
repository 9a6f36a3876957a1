import { coordinates, duration, percent } from "../common/format.js";

/** In the order of the list, what needs a person first. @type {Record<TaskState, string>} */
export const TASK_TONES = {
  STRANDED: "troubled",
  FAILED: "troubled",
  REJECTED: "troubled",
  CANCELLING: "stopped",
  STARTED: "working",
  ASSIGNED: "working",
  QUEUED: "idle",
  DONE: "charging",
  CANCELLED: "idle",
};

/** By its name, if it has one. @param {TaskRow} task @param {"pod" | "station" | "target"} key */
export function placeOf(task, key) {
  const point = task[key];
  return task.names?.[key] ?? (point ? `(${coordinates(point)})` : "");
}

/** @param {TaskRow} task */
export function summaryOfTask(task) {
  const way = `${placeOf(task, "pod")} → ${placeOf(task, "station") || placeOf(task, "target")}`;
  return [way, task.robot, task.late ? `${duration(task.late)} late` : task.detail]
    .filter(Boolean)
    .join(" · ");
}

/** @param {RobotRow} robot */
export function summaryOfRobot({ battery, detail, tasks, carrying }) {
  const work = tasks[0] ? `${carrying ? "carrying" : "on"} ${tasks[0]}` : "";
  return [battery === null ? "" : percent(battery), work, detail].filter(Boolean).join(" · ") || "no task";
}

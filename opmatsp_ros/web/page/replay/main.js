import { find, make, setText } from "../common/dom.js";
import { count, duration, elapsed, percent, plural } from "../common/format.js";
import { followTheme } from "../common/theme.js";
import { Camera } from "../drawing/camera.js";
import { Chart } from "../drawing/chart.js";
import { SiteView } from "../drawing/site-view.js";
import { Player } from "./player.js";
import { Run } from "./run.js";

const CHART_POINTS = 200;

/** @type {Recording} */
const { site, clearance, end, runs: recorded } = JSON.parse(find("#recording", HTMLScriptElement).text);
const camera = new Camera(site.y_down);
const player = new Player(end);
/** @type {string | null} */
let selected = null;

const panes = recorded.map((each, rank) => {
  const [holder, figures, note] = [
    make("div", { class: "site" }),
    make("span"),
    make("p", { class: "note" }),
  ];
  const heading = make(
    "div",
    { class: "heading" },
    make("h2", { class: rank ? "second" : "first" }, each.name),
    figures,
  );
  holder.append(note);
  find("#runs", HTMLElement).append(make("section", { class: "run" }, heading, holder));
  const view = Object.assign(new SiteView(holder, site, camera), { clearance });
  view.onTap = (point) => {
    selected = view.robotAt(point)?.id ?? null;
    camera.version++;
  };
  return { run: new Run(each), view, figures, note };
});
camera.cover(site.bounds);
followTheme(() => {
  for (const { view } of panes) view.restyle();
});

const times = Array.from({ length: CHART_POINTS + 1 }, (_, step) => (end * step) / CHART_POINTS);
const samples = panes.map(({ run }) =>
  times.map((time) => {
    const { done, empty, wait } = run.at(time);
    return { done, empty, wait };
  }),
);
/** @param {string} title @param {"done" | "empty" | "wait"} key @param {(value: number) => string} format */
function chart(title, key, format) {
  const made = new Chart(
    find("#charts", HTMLElement),
    `${title}: ${recorded.map(({ name }) => name).join(" / ")}`,
    format,
  );
  made.show(
    times,
    samples.map((own) => own.map((sample) => sample[key])),
    elapsed,
  );
  return made;
}
const charts = [
  chart("Tasks done", "done", count),
  chart("Driven empty", "empty", (metres) => `${count(metres)} m`),
  chart("Mean wait", "wait", duration),
];
const size = `${plural(recorded[0]?.robots.length ?? 0, "robot")}  ·  ${plural(recorded[0]?.tasks.length ?? 0, "task")}`;
setText(
  find("#summary", HTMLElement),
  `${size}  ·  ${clearance ? `kept ${clearance} m apart` : "no traffic control"}`,
);

/** @param {(typeof panes)[number]} pane @param {number} time */
function draw({ run, view, figures, note }, time) {
  const { sprites, pods, done, late, empty, task } = run.at(time, selected);
  const marks = { ...view.marks, selected, route: task ? [task.pod, task.destination] : [] };
  Object.assign(view, { sprites, pods, marks }).draw();
  const parts = [`${count(done)} done`, late && `${count(late)} late`, `${count(empty)} m empty`];
  setText(
    figures,
    [...parts, time >= run.end && `finished at ${elapsed(run.end)}`].filter(Boolean).join("  ·  "),
  );
  const battery = sprites.find(({ id }) => id === selected)?.battery ?? null;
  const about = [
    selected,
    task ? `${task.id}, done at ${elapsed(task.finish)}` : "no more tasks",
    battery !== null && percent(battery),
  ];
  setText(note, selected === null ? "" : about.filter(Boolean).join("  ·  "));
}

let last = { frame: performance.now(), time: -1 };
requestAnimationFrame(function frame(now) {
  requestAnimationFrame(frame);
  player.advance(Math.min(Math.max(now - last.frame, 0) / 1000, 0.25));
  const isNews = player.time !== last.time;
  last = { frame: now, time: player.time };
  for (const pane of panes) if (isNews || pane.view.isStale) draw(pane, player.time);
  if (isNews) for (const each of charts) each.pointAt(player.time / (end || 1));
});

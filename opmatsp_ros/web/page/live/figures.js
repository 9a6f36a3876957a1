/** @import { Store } from "./store.js" */
import { find, setText } from "../common/dom.js";
import { count, duration, moment, percent, plural } from "../common/format.js";
import { Chart } from "../drawing/chart.js";
import { isOpen } from "./store.js";

/** The line in the header, and the charts. @param {Store} store */
export function attachFigures(store) {
  const holder = find("#charts", HTMLElement);
  const throughput = new Chart(holder, "Tasks an hour", count);
  const waits = new Chart(holder, "Wait: mean / worst", duration);
  const lateness = new Chart(holder, "Lateness", duration);
  const gap = new Chart(holder, "Plan's gap", (share) => percent(share, 1));
  gap.explain(
    "It is proven that no plan is better than the latest by more than this. The best is usually much nearer.",
  );
  let seen = { trends: store.trends, version: -1, open: 0 };

  store.listen(() => {
    const { trends, fleet, absence, taskVersion } = store;
    const time = (/** @type {number} */ seconds) => moment(seconds, fleet.clock);
    if (trends && trends !== seen.trends) {
      throughput.show(trends.time, [trends.throughput], time);
      waits.show(trends.time, [trends.mean_wait, trends.worst_wait], time);
      lateness.show(trends.time, [trends.lateness], time);
      gap.show(trends.time, [trends.gap], time);
    }
    const open = seen.version === taskVersion ? seen.open : [...store.tasks.values()].filter(isOpen).length;
    seen = { trends, version: taskVersion, open };
    document.body.classList.toggle("stale", Boolean(absence));
    const link = find("#link", HTMLElement);
    link.className = `badge ${absence === "" ? "charging" : absence ? "troubled" : "idle"}`;
    setText(link, absence === "" ? "live" : absence ? "disconnected" : "connecting");
    const parts = [
      time(fleet.now),
      plural(fleet.robots.length, "robot"),
      `${count(open)} open`,
      `${count(store.done)} done`,
    ];
    setText(find("#summary", HTMLElement), fleet.now || absence === "" ? parts.join("  ·  ") : "");
    const urgent = store.attention.filter(({ level }) => level !== "note").length;
    const title = `${absence ? "(disconnected) " : urgent ? `(${urgent}) ` : ""}opmatsp`;
    if (document.title !== title) document.title = title;
  });
}

/** @import { Floor } from "./floor.js" */
import { find, setText } from "../common/dom.js";
import { nearest, nearestPiece } from "../drawing/geometry.js";
import { request } from "./api.js";
import { toast } from "./dialogs.js";
import { attachForm } from "./form.js";
import { PlaceField } from "./place-field.js";

const HINTS = {
  lane: "Tap a lane, or name two places. The shortest way between them is closed.",
  area: "Tap two opposite corners, or name them.",
};

/** Closing a lane or an area. @param {Floor} floor */
export function attachClosureForm(floor) {
  const { view, store } = floor;
  const opener = find("#new-closure", HTMLButtonElement);
  const submit = find("#closure-form [type=submit]", HTMLElement);
  const kind = find("#closure-kind", HTMLSelectElement);
  const name = find("#closure-name", HTMLInputElement);
  const field = (/** @type {string} */ end) =>
    new PlaceField(find(`#closure-${end}`, HTMLInputElement), view);
  const [from, to] = [field("from"), field("to")];
  const hint = () =>
    setText(find("#closure-hint", HTMLElement), HINTS[kind.value === "lane" ? "lane" : "area"]);
  const isTaken = (/** @type {string} */ text) =>
    store.fleet.closures.some((closure) => closure.name === text);
  kind.addEventListener("change", hint);
  if (!view.site.lanes.length) {
    kind.options[0]?.remove();
    opener.textContent = "Close an area";
  }
  store.listen(() => {
    opener.hidden = !store.hasTraffic;
  });

  attachForm(find("#closure-form", HTMLFormElement), opener, floor, {
    begin() {
      let number = 1;
      while (isTaken(`closure ${number}`)) number++;
      name.value = `closure ${number}`;
      hint();
      from.input.focus();
    },
    tap(point) {
      if (kind.value === "area") {
        const isFirst = !from.input.value || Boolean(to.input.value);
        (isFirst ? from : to).set(point);
        if (isFirst) to.input.value = "";
        else submit.focus();
        return;
      }
      const gap = (/** @type {Lane} */ lane) => nearestPiece(lane.corners, point).gap;
      const corners = nearest(view.site.lanes, gap, Math.max(2 * view.reach, 1))?.corners ?? [];
      const [first, last] = [corners[0], corners.at(-1)];
      if (!first || !last) return;
      from.set(first);
      to.set(last);
      submit.focus();
    },
    marks() {
      const [a, b] = [from.point, to.point];
      const isArea = kind.value === "area" && a && b;
      return {
        draft: isArea ? [a, [b[0], a[1]], b, [a[0], b[1]], a] : [a, b].filter((point) => point !== undefined),
      };
    },
    async send() {
      if (isTaken(name.value.trim())) return "a closure has this name already; choose another";
      await request("closures", { json: { name: name.value, [kind.value]: [from.value, to.value] } });
      toast(`Robots keep out of ${name.value}.`);
      return "";
    },
  });
}

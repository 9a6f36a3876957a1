/** @import { Store } from "./store.js" */
import { button, find, make, refill, setText } from "../common/dom.js";
import { count } from "../common/format.js";
import { reopen } from "./commands.js";

/** Concerns that are shown until the user asks for all. */
const FEW = 2;

/** Whatever needs a person, at the top of the page. @param {Store} store @param {() => void} onSelect */
export function attachAttention(store, onSelect) {
  const [list, more] = [find("#concerns", HTMLElement), find("#more-concerns", HTMLElement)];
  let showsAll = false;
  /** Failed tasks that the user has seen. @type {Set<string | undefined>} */
  const dismissed = new Set();
  const hasFailed = (/** @type {Concern} */ { task }) => store.tasks.get(task ?? "")?.state === "FAILED";

  /** @param {Concern} concern */
  const buttons = (concern) => {
    const { robot, task } = concern;
    const show = () => {
      store.select(robot ? { kind: "robot", id: robot } : { kind: "task", id: task ?? "" });
      onSelect();
    };
    const dismiss = () => {
      dismissed.add(task);
      draw();
    };
    return [
      ...(robot || task ? [button("Show", show)] : []),
      ...(hasFailed(concern) ? [button("Dismiss", dismiss)] : []),
    ];
  };

  const draw = () => {
    const lost = `No connection: ${store.absence}. What you see is out of date. The page reconnects by itself.`;
    setText(find("#absence", HTMLElement), store.absence ? lost : "");
    const concerns = store.attention.filter((each) => !(dismissed.has(each.task) && hasFailed(each)));
    const shown = showsAll ? concerns : concerns.slice(0, FEW);
    refill(
      list,
      shown.map((each) => [each.level, each.robot, each.task, hasFailed(each)]),
      () => shown.map((each) => make("li", { class: each.level }, make("span"), ...buttons(each))),
    );
    for (const [index, text] of list.querySelectorAll("span").entries())
      setText(text, shown[index]?.text ?? "");
    find("#calm", HTMLElement).hidden = concerns.length > 0 || store.absence !== "";
    more.hidden = concerns.length <= FEW;
    setText(more, showsAll ? "Show fewer" : `${count(concerns.length - FEW)} more`);
    const names = store.fleet.closures.map(({ name }) => name);
    refill(find("#closures", HTMLElement), names, () =>
      names.map((name) =>
        make(
          "li",
          {},
          make("bdi", {}, name),
          button("Open", () => reopen(name)),
        ),
      ),
    );
  };

  more.addEventListener("click", () => {
    showsAll = !showsAll;
    draw();
  });
  store.listen(draw);
}

import { find } from "../common/dom.js";
import { followTheme } from "../common/theme.js";
import { attachAttention } from "./attention.js";
import { Browser } from "./browser.js";
import { attachClosureForm } from "./closure-form.js";
import { upload } from "./commands.js";
import { Details } from "./details.js";
import { follow, insist } from "./feed.js";
import { attachFigures } from "./figures.js";
import { Floor } from "./floor.js";
import { Store } from "./store.js";
import { attachTaskForm } from "./task-form.js";

const store = new Store();
/** @type {Floor | undefined} */
let floor;
const reveal = () => floor?.reveal();

followTheme(() => floor?.view.restyle());
attachAttention(store, reveal);
attachFigures(store);
new Browser(store, reveal);
new Details(store, reveal);

const file = find("#file", HTMLInputElement);
find("#upload", HTMLElement).addEventListener("click", () => file.click());
file.addEventListener("change", async () => {
  if (file.files?.[0]) await upload(file.files[0]);
  file.value = "";
});

document.addEventListener("keydown", (event) => {
  if (document.querySelector("dialog") || event.ctrlKey || event.metaKey || event.altKey) return;
  const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement;
  const search = find("#search", HTMLElement);
  if (event.key === "Escape" && event.target !== search) {
    const dismiss = document.querySelector(".card:not([hidden]) .dismiss");
    if (dismiss instanceof HTMLElement) dismiss.click();
  } else if (!isTyping && (event.key === "/" || event.key === "n")) {
    event.preventDefault();
    if (event.key === "/") search.focus();
    else find("#new-task", HTMLElement).click();
  }
});

const site = await insist(store, "site", 120);
floor = new Floor(find("#site", HTMLElement), site, store);
attachTaskForm(floor);
attachClosureForm(floor);
follow(store, site.id);

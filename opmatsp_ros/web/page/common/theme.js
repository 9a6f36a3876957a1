import { find } from "./dom.js";

const KEY = "opmatsp-theme";
const system = matchMedia("(prefers-color-scheme: dark)");

/** A browser may forbid storage, above all to a file. @param {(storage: Storage) => string | null | void} use */
function stored(use) {
  try {
    return use(localStorage) ?? null;
  } catch {
    return null;
  }
}

/** Follow the system's theme, until the button chooses the other. @param {() => void} onChange */
export function followTheme(onChange) {
  let chosen = stored((storage) => storage.getItem(KEY));
  const usual = () => (system.matches ? "dark" : "light");
  const apply = () => {
    document.documentElement.dataset.theme = chosen || usual();
    onChange();
  };
  find("#theme", HTMLButtonElement).addEventListener("click", () => {
    const other = (chosen || usual()) === "dark" ? "light" : "dark";
    chosen = other === usual() ? "" : other;
    stored((storage) => storage.setItem(KEY, chosen ?? ""));
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}

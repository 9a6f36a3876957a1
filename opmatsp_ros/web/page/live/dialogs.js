import { find, make } from "../common/dom.js";

const TOAST_SECONDS = 5;
let toastTimer = 0;
/** @type {Promise<string> | null} */
let token = null;

/**
 * Resolves to whether the action's button was pressed. Without an action it only informs.
 * @param {string} title @param {(Node | string)[]} content @param {{ action?: string, isRisky?: boolean }} options
 * @returns {Promise<boolean>}
 */
function open(title, content, { action = "", isRisky = false } = {}) {
  const buttons = [
    ...(isRisky || !action
      ? [make("button", { value: "", autofocus: "" }, action ? "Go back" : "Close")]
      : []),
    ...(action ? [make("button", { value: "yes", class: isRisky ? "risky" : "primary" }, action)] : []),
  ];
  const row = make("div", { class: "actions" }, ...buttons);
  const form = make("form", { method: "dialog" }, make("h2", {}, title), ...content, row);
  const dialog = make("dialog", { "aria-label": title }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}

/** @param {string} question @param {string} consequence @param {string} action */
export const confirmRisk = (question, consequence, action) =>
  open(question, [make("p", {}, consequence)], { action, isRisky: true });

/** @param {string} title @param {string[]} lines */
export const inform = (title, lines) =>
  open(title, [make("ul", { class: "lines", tabindex: "0" }, ...lines.map((line) => make("li", {}, line)))]);

/** Requests that are refused at the same time share one dialog. @param {boolean} wasWrong */
export function askForToken(wasWrong) {
  if (!token) {
    const field = make("input", {
      type: "password",
      required: "",
      pattern: " *[!-~]+ *",
      autocomplete: "off",
    });
    const why = wasWrong
      ? "That is not the token."
      : "It is in the file that the web node has as token_file.";
    const content = [make("p", {}, why), make("label", {}, "Token", field)];
    token = open("This site needs a token", content, { action: "Connect" }).then((isGiven) => {
      token = null;
      return isGiven ? field.value.trim() : "";
    });
  }
  return token;
}

/** Say that something has been done. @param {string} text */
export function toast(text) {
  const element = find("#toast", HTMLElement);
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), 1000 * TOAST_SECONDS);
}

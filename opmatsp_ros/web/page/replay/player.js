import { find, make, setText } from "../common/dom.js";
import { elapsed } from "../common/format.js";

const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50, 100, 500];
/** Seconds that a replay lasts at most, at the speed that it starts with. */
const USUAL_LENGTH = 75;

/** The clock of a replay, and its controls. */
export class Player {
  time = 0;
  #isPlaying = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  #button = find("#play", HTMLButtonElement);
  #slider = find("#time", HTMLInputElement);
  #speed = find("#speed", HTMLSelectElement);

  /** @param {number} end */
  constructor(end) {
    this.end = end;
    this.#speed.append(...SPEEDS.map((speed) => make("option", { value: `${speed}` }, `${speed}×`)));
    this.#speed.value = `${SPEEDS.find((speed) => speed >= Math.max(end / USUAL_LENGTH, 1)) ?? SPEEDS.at(-1)}`;
    this.#slider.addEventListener("input", () => {
      [this.time, this.#isPlaying] = [(this.#slider.valueAsNumber / Number(this.#slider.max)) * end, false];
    });
    this.#button.addEventListener("click", () => this.#toggle());
    document.addEventListener("keydown", (event) => {
      if (event.key !== " " || event.target instanceof HTMLButtonElement || event.target === this.#speed)
        return;
      event.preventDefault();
      this.#toggle();
    });
  }

  /** @param {number} seconds */
  advance(seconds) {
    if (this.#isPlaying) {
      this.time = Math.min(this.time + seconds * Number(this.#speed.value), this.end);
      this.#slider.valueAsNumber = (this.time / (this.end || 1)) * Number(this.#slider.max);
      this.#isPlaying = this.time < this.end;
    }
    const text = `${elapsed(this.time)} / ${elapsed(this.end)}`;
    if (this.#slider.ariaValueText !== text) this.#slider.ariaValueText = text;
    setText(find("#clock", HTMLElement), text);
    setText(this.#button, this.#isPlaying ? "Pause" : "Play");
  }

  #toggle() {
    this.#isPlaying = !this.#isPlaying;
    if (this.#isPlaying && this.time >= this.end) this.time = 0;
  }
}

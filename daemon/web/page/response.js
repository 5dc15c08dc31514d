// The plots of channels A and B and of their difference, and the correlation of the two.
import { button, clamp, find, setText } from "./dom.js";
import { Plot, wrap } from "./plot.js";

/** @import { Curve, Responses } from "./messages.js" */
/** @import { Quantity } from "./plot.js" */

/** @type {[key: keyof Curve, tab: string, Quantity][]} */
const PANELS = [
  ["degrees", "Phase", { title: "Phase", unit: "°", decimals: 0, isPhase: true, leastSpan: 360 }],
  ["ms", "Delay", { title: "Group delay", unit: " ms", decimals: 2, leastSpan: 0.1 }],
  ["db", "Level", { title: "Level", unit: " dB", decimals: 1, leastSpan: 12, floor: -72 }],
];

/**
 * @param {Curve} a
 * @param {Curve} b
 * @returns {Curve}
 */
function difference(a, b) {
  /** @param {keyof Curve} key */
  const less = (key) => b[key].map((value, i) => value - a[key][i]);
  return { db: less("db"), degrees: less("degrees").map(wrap), ms: less("ms") };
}

export class ResponseView {
  /** @type {Responses} */
  #responses = { hz: [], curves: [] };
  #cursorHz = 100;
  #drawing = false;
  /** @type {Set<string>} */
  #hidden = new Set();
  #plots = PANELS.map(([, , quantity]) => new Plot(quantity, (hz) => this.#pointAt(hz)));

  constructor() {
    const plots = find("#plots", HTMLElement);
    plots.append(...this.#plots.map((plot) => plot.element));
    plots.addEventListener("keydown", (event) => {
      const semitones = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (semitones) this.#pointAt(this.#cursorHz * 2 ** (semitones / 12));
    });

    // With both hidden, the difference has the whole height, however long the delay that they share.
    for (const kind of ["a", "b"]) {
      const badge = find(`#show-${kind}`, HTMLElement);
      badge.addEventListener("click", () => {
        if (!this.#hidden.delete(kind)) this.#hidden.add(kind);
        badge.setAttribute("aria-pressed", String(!this.#hidden.has(kind)));
        this.#draw();
      });
    }

    // A phone has room for one plot at a time.
    /** @param {number} chosen */
    const choose = (chosen) =>
      tabs.forEach((tab, i) => {
        tab.setAttribute("aria-pressed", String(i === chosen));
        this.#plots[i].element.classList.toggle("chosen", i === chosen);
      });
    const tabs = PANELS.map(([, tab], i) => button(tab, {}, () => choose(i)));
    find("#plot-tabs", HTMLElement).append(...tabs);
    choose(0);
  }

  /** @param {number} wantedHz */
  #pointAt(wantedHz) {
    const { hz } = this.#responses;
    this.#cursorHz = clamp(wantedHz, hz[0] ?? wantedHz, hz.at(-1) ?? wantedHz);
    for (const plot of this.#plots) plot.pointAt(this.#cursorHz);
  }

  /**
   * A slow phone skips to the latest curves.
   * @param {Responses} responses
   */
  show(responses) {
    this.#responses = responses;
    if (!this.#drawing) requestAnimationFrame(() => this.#draw());
    this.#drawing = true;
  }

  #draw() {
    this.#drawing = false;
    const { hz, curves } = this.#responses;
    /** @type {{kind: string, name: string, curve: Curve}[]} */
    const shown = curves
      .map((curve, i) => ({ kind: "ab"[i], name: "AB"[i], curve }))
      .filter(({ kind }) => !this.#hidden.has(kind));
    if (curves.length === 2)
      shown.push({ kind: "difference", name: "B−A", curve: difference(curves[0], curves[1]) });
    PANELS.forEach(([key], i) =>
      this.#plots[i].show(
        hz,
        shown.map(({ kind, name, curve }) => ({ kind, name, values: curve[key], ms: curve.ms })),
      ),
    );
  }

  /** @param {number} correlation NaN if there is none. */
  showCorrelation(correlation) {
    const element = find("#correlation", HTMLElement);
    const known = !Number.isNaN(correlation);
    element.className = !known ? "" : correlation < 0 ? "against" : "along";
    element.style.setProperty("--at", String(known ? (correlation + 1) / 2 : 0.5));
    const text = known ? `${correlation < 0 ? "−" : "+"}${Math.abs(correlation).toFixed(2)}` : "–";
    setText(find("output", HTMLElement, element), text);
  }
}

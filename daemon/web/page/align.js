// The Align dialog: starts an alignment, and shows the phase difference before and after it.
import { Dialog } from "./dialogs.js";
import { find, html, setOptions } from "./dom.js";
import { Plot } from "./plot.js";

/** @import { Link } from "./link.js" */
/** @import { Rig } from "./messages.js" */

/** @typedef {{degrees: number, loss_db: number}} Figures */

/**
 * The answer to /align/report.
 * @typedef {object} Report
 * @property {string} a
 * @property {string} b
 * @property {boolean} applied
 * @property {string} text
 * @property {Figures} before
 * @property {Figures} after
 * @property {number[]} hz
 * @property {number[]} before_degrees
 * @property {number[]} after_degrees
 */

/** @param {string} caption @param {string} before @param {string} after */
function comparison(caption, before, after) {
  const figures = [html("span", { class: "before" }, before), " → ", html("span", { class: "after" }, after)];
  return html("p", {}, html("small", {}, caption), ...figures);
}

export class AlignDialog extends Dialog {
  #result = find("#align-result", HTMLElement);
  /** @type {Plot} */
  #plot = new Plot({ title: "Phase, B−A", unit: "°", decimals: 0, isPhase: true, leastSpan: 360 }, (hz) =>
    this.#plot.pointAt(hz),
  );
  #link;

  /** @param {Link} link */
  constructor(link) {
    super("#align");
    this.#link = link;
    find(".align-plot", HTMLElement).append(this.#plot.element);
    this.form.addEventListener("submit", ({ submitter }) =>
      this.attempt(() => this.#align(submitter?.getAttribute("value") !== "align")),
    );
  }

  /** @param {boolean} dryRun */
  async #align(dryRun) {
    const busy = find(".busy", HTMLElement, this.form);
    const [a, b, time] = ["a", "b", "time"].map((name) => this.select(name).value);
    this.#result.hidden = true;
    busy.textContent = `Listening for ${time}…`;
    try {
      await this.#link.request("/align", a, b, time, { int: Number(dryRun) });
      await this.#showReport();
    } finally {
      busy.textContent = "";
    }
  }

  async #showReport() {
    /** @type {Report} */
    const report = JSON.parse(await this.#link.request("/align/report"));
    const { a, b, before, after } = report;
    const heading = report.applied ? `Aligned ${a} and ${b}` : `Measured ${a} and ${b}; nothing was changed`;
    find("h3", HTMLElement, this.#result).textContent = heading;
    find("pre", HTMLElement, this.#result).textContent = report.text;
    find(".figures", HTMLElement, this.#result).replaceChildren(
      comparison("Phase difference", `${before.degrees.toFixed(1)}°`, `${after.degrees.toFixed(1)}°`),
      comparison("Summation loss", `${before.loss_db.toFixed(2)} dB`, `${after.loss_db.toFixed(2)} dB`),
    );
    this.#result.hidden = false;
    this.#plot.show(report.hz, [
      { kind: "before", name: "before", values: report.before_degrees },
      { kind: "after", name: "after", values: report.after_degrees },
    ]);
  }

  /** @param {Rig} rig @param {string[]} pair */
  openFor(rig, pair) {
    setOptions(this.select("a"), rig.channels, pair[0]);
    setOptions(
      this.select("b"),
      rig.channels,
      pair[1] ?? rig.channels.find(([name]) => name !== pair[0])?.[0],
    );
    this.open();
    this.#showReport().catch(() => (this.#result.hidden = true)); // There has been none yet.
  }
}

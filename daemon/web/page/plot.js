// One plot over logarithmic frequency, as SVG. It knows nothing of filters: the daemon sends the curves.
import { clamp, html, svg } from "./dom.js";

/**
 * @typedef {object} Trace
 * @property {string} kind Its class, for the colour.
 * @property {string} name
 * @property {number[]} values
 * @property {number[]} [ms] For a phase: its group delay, which tells how fast it turns between points.
 */

/** @typedef {{title: string, unit: string, decimals: number, isPhase?: boolean, leastSpan: number, floor?: number}} Quantity */
/** @typedef {{x: (hz: number) => number, y: (value: number) => number, top: number, bottom: number}} Frame */

const MARGIN = { left: 42, right: 10, top: 8, bottom: 20 };
// A phase that wraps every few pixels would be noise. It fades by these steps, and ends as a plain band.
const PIXELS_A_TURN = [48, 20, 8];
const FADES = ["", "faint", "fainter"];
const GAP_RATIO = 1.5; // Points further apart than this have nothing known between them.

/** @param {number} degrees */
export const wrap = (degrees) => degrees - 360 * Math.round(degrees / 360);

/** @param {number} x @param {number} decimals */
const fixed = (x, decimals) => (Number(x.toFixed(decimals)) || 0).toFixed(decimals).replace("-", "−");

/** @param {number} hz */
const hzText = (hz) =>
  hz < 999.5 ? `${Number(hz.toPrecision(3))} Hz` : `${Number((hz / 1000).toPrecision(3))} kHz`;

/** @param {number[]} values */
const sorted = (values) => [...values].sort((a, b) => a - b);

/**
 * Round limits and a step. The spike of group delay at a notch is left to run off the plot.
 * @param {Quantity} quantity
 * @param {Trace[]} traces
 * @param {number} lines How many there is room for.
 */
function fitAxis(quantity, traces, lines) {
  if (quantity.isPhase) return { low: -180, high: 180, step: lines >= 4 ? 90 : 180 };
  const all = sorted([0, ...traces.flatMap((trace) => trace.values)]);
  const outer = Math.floor(all.length / 100);
  const [nearLow, nearHigh] = [Math.min(all[outer], 0), Math.max(all[all.length - 1 - outer], 0)];
  const reach = 2 * Math.max(nearHigh - nearLow, quantity.leastSpan);
  const low = Math.max(all[0], nearLow - reach, quantity.floor ?? -Infinity);
  const high = Math.min(all[all.length - 1], nearHigh + reach);
  const pad = Math.max((quantity.leastSpan - (high - low)) / 2, (high - low) / 50);
  const rough = (high - low + 2 * pad) / lines;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((times) => times * decade >= rough) ?? 10);
  return { low: low - pad, high: high + pad, step };
}

/** @param {Frame} frame @param {number} lowHz @param {number} highHz */
function frequencyGrid({ x, top, bottom }, lowHz, highHz) {
  const roomy = x(2 * lowHz) - x(lowHz) >= 28;
  const parts = [];
  for (let decade = 1; decade <= highHz; decade *= 10) {
    for (let times = 1; times < 10; times++) {
      const hz = times * decade;
      if (hz < lowHz * 0.999 || hz > highHz * 1.001) continue;
      parts.push(
        svg("path", { class: times === 1 ? "grid" : "grid minor", d: `M${x(hz)} ${top}V${bottom}` }),
      );
      if (times === 1 || (roomy && (times === 2 || times === 5)))
        parts.push(
          svg("text", { x: x(hz), y: bottom + 15, class: "hz" }, hz < 1000 ? `${hz}` : `${hz / 1000}k`),
        );
    }
  }
  return parts;
}

/** @param {Frame} frame @param {ReturnType<typeof fitAxis>} axis @param {number} right */
function valueGrid({ y }, { low, high, step }, right) {
  const parts = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) {
    const text = fixed(n * step, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
    parts.push(
      svg("path", { class: n ? "grid" : "grid zero", d: `M${MARGIN.left} ${y(n * step)}H${right}` }),
    );
    parts.push(svg("text", { x: MARGIN.left - 7, y: y(n * step) + 4, class: "tick" }, text));
  }
  return parts;
}

/** @param {Frame} frame @param {number[]} hz @param {Trace} trace */
function drawLine({ x, y, top, bottom }, hz, trace) {
  const points = trace.values.map(
    (value, i) => `${x(hz[i]).toFixed(1)} ${clamp(y(value), top, bottom).toFixed(1)}`,
  );
  return [svg("path", { class: `trace ${trace.kind}`, d: `M${points.join("L")}` })];
}

/**
 * For each step between points, an index into FADES, or -1 for the band. The median lets one sharp section
 * stay bright.
 * @param {Frame} frame
 * @param {number[]} hz
 * @param {number[] | undefined} ms
 */
function fades({ x }, hz, ms) {
  const pixels = hz.slice(1).map((f, i) => (x(f) - x(hz[i])) / (Math.abs(ms?.[i] ?? 0) * 1e-3 * (f - hz[i])));
  return pixels.map((_, i) => {
    const near = sorted(pixels.slice(Math.max(0, i - 10), i + 11));
    return PIXELS_A_TURN.findIndex((least) => near[near.length >> 1] >= least);
  });
}

/** @param {Frame} frame @param {number[]} hz @param {Trace} trace */
function drawPhase(frame, hz, trace) {
  const { x, y, top, bottom } = frame;
  const paths = FADES.map(() => ({ d: "", end: -1 }));
  let band = "";
  /** @param {number} at @param {number} degrees */
  const point = (at, degrees) => `${at.toFixed(1)} ${y(degrees).toFixed(1)}`;
  fades(frame, hz, trace.ms).forEach((fade, i) => {
    const [x0, x1, from, to] = [x(hz[i]), x(hz[i + 1]), trace.values[i], trace.values[i + 1]];
    if (fade < 0) band += `M${x0.toFixed(1)} ${top}H${x1.toFixed(1)}V${bottom}H${x0.toFixed(1)}z`;
    if (fade < 0 || hz[i + 1] > GAP_RATIO * hz[i]) return;
    const path = paths[fade];
    if (path.end !== i) path.d += `M${point(x0, from)}`;
    if (Math.abs(to - from) > 180) {
      const edge = 180 * Math.sign(from);
      const crossing = x0 + (x1 - x0) * clamp((edge - from) / (wrap(to - from) || 1), 0, 1);
      path.d += `L${point(crossing, edge)}M${point(crossing, -edge)}`;
    }
    path.d += `L${point(x1, to)}`;
    path.end = i + 1;
  });
  return [
    svg("path", { class: `band ${trace.kind}`, d: band }),
    ...paths.map(({ d }, i) => svg("path", { class: `trace ${trace.kind} ${FADES[i]}`, d })),
  ];
}

export class Plot {
  /** @type {number[]} */
  #hz = [];
  /** @type {Trace[]} */
  #traces = [];
  /** @type {Frame | null} */
  #frame = null;
  #cursorHz = 100;
  #cursor = svg("g");
  #readout = html("span", { class: "readout" });
  #picture;
  #quantity;

  /** @param {Quantity} quantity @param {(hz: number) => void} onPoint */
  constructor(quantity, onPoint) {
    this.#quantity = quantity;
    this.#picture = svg("svg", { role: "img", "aria-label": `${quantity.title} over frequency` });
    const area = html("div", { class: "area" }, this.#picture);
    const title = html("span", { class: "title" }, quantity.title);
    this.element = html("figure", { class: "plot" }, html("figcaption", {}, title, this.#readout), area);
    new ResizeObserver(() => this.#draw()).observe(area);
    /** @param {PointerEvent} event */
    const point = (event) => {
      const { left, width } = area.getBoundingClientRect();
      const share = clamp((event.clientX - left - MARGIN.left) / (width - MARGIN.left - MARGIN.right), 0, 1);
      if (this.#frame) onPoint(this.#hz[0] * (this.#hz[this.#hz.length - 1] / this.#hz[0]) ** share);
    };
    area.addEventListener("pointerdown", point);
    area.addEventListener("pointermove", point);
  }

  /** @param {number[]} hz @param {Trace[]} traces */
  show(hz, traces) {
    this.#hz = hz;
    this.#traces = traces;
    this.#draw();
  }

  /** @param {number} hz */
  pointAt(hz) {
    this.#cursorHz = hz;
    if (!this.#frame) return;
    const { x, y, top, bottom } = this.#frame;
    const distances = this.#hz.map((f) => Math.abs(Math.log(f / hz)));
    const i = distances.indexOf(Math.min(...distances));
    const { unit, decimals } = this.#quantity;
    this.#cursor.replaceChildren(
      svg("path", { class: "cursor", d: `M${x(this.#hz[i])} ${top}V${bottom}` }),
      ...this.#traces.map(({ kind, values }) =>
        svg("circle", { class: kind, cx: x(this.#hz[i]), cy: clamp(y(values[i]), top, bottom), r: 3.5 }),
      ),
    );
    this.#readout.replaceChildren(
      html("span", {}, hzText(this.#hz[i])),
      ...this.#traces.map(({ kind, name, values }) =>
        html("span", { class: kind }, html("b", {}, name), ` ${fixed(values[i], decimals)}${unit}`),
      ),
    );
  }

  #draw() {
    const { width, height } = this.#picture.getBoundingClientRect();
    this.#frame = null;
    this.#picture.replaceChildren();
    if (width < 100 || height < 40 || this.#hz.length < 2) return;
    const [lowHz, highHz] = [this.#hz[0], this.#hz[this.#hz.length - 1]];
    const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    const axis = fitAxis(this.#quantity, this.#traces, clamp((bottom - top) / 22, 2, 8));
    /** @type {Frame} */
    const frame = {
      x: (hz) => MARGIN.left + ((right - MARGIN.left) * Math.log(hz / lowHz)) / Math.log(highHz / lowHz),
      y: (value) => bottom - ((bottom - top) * (value - axis.low)) / (axis.high - axis.low),
      top,
      bottom,
    };
    const draw = this.#quantity.isPhase ? drawPhase : drawLine;
    this.#picture.append(
      svg("rect", { x: MARGIN.left, y: top, width: right - MARGIN.left, height: bottom - top }),
      ...frequencyGrid(frame, lowHz, highHz),
      ...valueGrid(frame, axis, right),
      ...this.#traces.flatMap((trace) => draw(frame, this.#hz, trace)),
      this.#cursor,
    );
    this.#frame = frame;
    this.pointAt(this.#cursorHz);
  }
}

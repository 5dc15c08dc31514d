// One control for each kind of parameter. A control shows what the daemon says, not what was asked of it;
// only a fader runs ahead, for as long as it is being moved.
import { button, clamp, html, setOptions, textBox } from "./dom.js";

/** @import { Link } from "./link.js" */
/** @import { Param, Value } from "./messages.js" */

/** @typedef {{element: HTMLElement, show: (value: Value) => void}} Control */
/** @typedef {(link: Link, path: string, param: Param) => Control} Maker */

const FADER_STEPS = 1000;
const SETTLE_MS = 300;
const DRAG_AFTER_PX = 6;

/** @param {string} path */
const spoken = (path) => path.replaceAll("/", " ");

/** @param {Param} param @param {string} kind @param {...HTMLElement} parts */
function row(param, kind, ...parts) {
  return html(
    "div",
    { class: `row ${kind}` },
    html("span", { class: "caption", title: param.help }, param.name),
    ...parts,
  );
}

/** @type {Maker} */
function valueBox(link, path, param) {
  const box = textBox({ class: "value", "aria-label": `${spoken(path)} value`, enterkeyhint: "done" });
  let truth = "";
  let typing = false;
  const restore = () => {
    typing = false;
    if (box.value !== truth) box.value = truth;
  };
  const commit = async () => {
    if (!typing) return;
    const text = box.value;
    restore();
    await link.ask(`/ch/${path}`, text);
  };
  box.addEventListener("focus", () => param.control === "fader" && box.select());
  box.addEventListener("input", () => (typing = true));
  box.addEventListener("blur", commit);
  box.addEventListener("keydown", ({ key }) => {
    if (key === "Enter") commit();
    if (key === "Escape") restore();
  });
  return {
    element: box,
    show({ text }) {
      truth = text;
      if (!typing) restore();
    },
  };
}

/**
 * On a touch screen the style sheet keeps fingers off the input, and they move it from where it is. So a tap,
 * or a scroll that starts on a fader, cannot throw the gain of a PA.
 * @param {HTMLElement} track
 * @param {HTMLInputElement} input
 */
function dragByFinger(track, input) {
  /** @type {{id: number, x: number, from: number, moving: boolean} | null} */
  let drag = null;
  track.addEventListener("pointerdown", (event) => {
    if (event.target !== track) return;
    drag = { id: event.pointerId, x: event.clientX, from: input.valueAsNumber, moving: false };
    track.setPointerCapture(event.pointerId);
  });
  track.addEventListener("pointermove", (event) => {
    if (drag?.id !== event.pointerId) return;
    const travel = event.clientX - drag.x;
    if (!drag.moving) {
      if (Math.abs(travel) >= DRAG_AFTER_PX) drag = { ...drag, x: event.clientX, moving: true };
      return;
    }
    const before = input.value;
    input.valueAsNumber = drag.from + (travel / track.clientWidth) * Number(input.max);
    if (input.value !== before) input.dispatchEvent(new Event("input"));
  });
  track.addEventListener("lostpointercapture", () => (drag = null));
}

/** @type {Maker} */
function slider(link, path, param) {
  const steps = param.whole ? param.span : FADER_STEPS;
  const input = html("input", { type: "range", min: 0, max: steps, "aria-label": spoken(path) });
  const track = html("div", { class: "track" }, input);
  let truth = 0;
  let held = false;
  let settling = 0;
  const paint = () => track.style.setProperty("--at", String(input.valueAsNumber / steps));
  const follow = () => {
    if (held || settling) return;
    input.valueAsNumber = Math.round(clamp(truth, 0, 1) * steps);
    paint();
  };
  const settle = () => {
    clearTimeout(settling);
    settling = setTimeout(() => {
      settling = 0;
      follow();
    }, SETTLE_MS);
  };
  input.addEventListener("input", () => {
    link.send(`/fader/${path}`, input.valueAsNumber / steps);
    paint();
    settle();
  });
  track.addEventListener("pointerdown", () => {
    const released = new AbortController();
    const release = () => {
      held = false;
      released.abort();
      settle();
    };
    held = true;
    for (const type of ["pointerup", "pointercancel"])
      addEventListener(type, release, { signal: released.signal });
  });
  dragByFinger(track, input);
  return {
    element: track,
    show({ text, position = 0 }) {
      truth = position;
      input.setAttribute("aria-valuetext", text);
      follow();
    },
  };
}

/** @param {Link} link @param {string} path @param {Param} param */
function stepButtons(link, path, param) {
  const buttons = [-100, -10, -1, 1, 10, 100].map((times) => {
    const step = Number((times * param.fineStep).toPrecision(1));
    const caption = `${step < 0 ? "−" : "+"}${Math.abs(step)}`;
    const name = `${spoken(path)} ${caption} ${param.unit}`;
    return button(caption, { "aria-label": name, title: `${caption} ${param.unit}` }, () =>
      link.ask(`/nudge/${path}`, step),
    );
  });
  return html("div", { class: "steps segments" }, ...buttons);
}

/** @type {Maker} */
function fader(link, path, param) {
  const parts = [slider(link, path, param), valueBox(link, path, param)];
  const element = row(param, "fader", ...parts.map((part) => part.element));
  if (param.fineStep) element.append(stepButtons(link, path, param));
  return { element, show: (value) => parts.forEach((part) => part.show(value)) };
}

/** @type {Maker} */
function toggle(link, path, param) {
  let on = false;
  const attributes = { class: `toggle ${param.name}`, title: param.help, "aria-label": spoken(path) };
  const element = button(param.name, attributes, () => link.ask(`/ch/${path}`, { int: on ? 0 : 1 }));
  return {
    element,
    show({ position }) {
      on = Boolean(position);
      element.setAttribute("aria-pressed", String(on));
    },
  };
}

/** @type {Maker} */
function choice(link, path, param) {
  const select = html("select", { "aria-label": spoken(path) });
  let truth = "";
  setOptions(
    select,
    param.choices.map((name) => [name, name]),
    truth,
  );
  select.addEventListener("change", async () => {
    if (!(await link.ask(`/ch/${path}`, select.value))) select.value = truth;
  });
  return { element: row(param, "wide", select), show: ({ text }) => void (select.value = truth = text) };
}

/** @type {Maker} */
function text(link, path, param) {
  const box = valueBox(link, path, param);
  return { element: row(param, "wide", box.element), show: box.show };
}

/**
 * @param {Link} link
 * @param {string} owner The path of the channel or the stage.
 * @param {Param[]} params
 */
export function makeControls(link, owner, params) {
  const makers = { fader, switch: toggle, choice, text };
  const controls = params.map((param) => makers[param.control](link, `${owner}/${param.name}`, param));
  return {
    /** @param {...Param["control"]} kinds */
    of: (...kinds) =>
      controls.filter((_, i) => kinds.includes(params[i].control)).map((control) => control.element),
    /** @param {Value[]} values */
    show: (values) => controls.forEach((control, i) => control.show(values[i])),
  };
}

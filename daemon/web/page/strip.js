// A channel strip: meters, the channel's keys, and its chain of stages.
import { makeControls } from "./controls.js";
import { button, clamp, html, setChildren, setText } from "./dom.js";

/** @import { Link } from "./link.js" */
/** @import { Channel, Meter, Stage, StageType, Types } from "./messages.js" */

const METER_FLOOR_DB = -60;
const CLIP_HOLD_MS = 3000;
const CONFIRM_MS = 3000;

/** @param {string} caption @param {string} channel */
function levelBar(caption, channel) {
  const name = `${channel} ${caption}put level`;
  const bar = html("span", {
    class: "bar",
    role: "meter",
    "aria-label": name,
    "aria-valuemin": METER_FLOOR_DB,
    "aria-valuemax": 0,
  });
  const fill = bar.appendChild(html("i"));
  const figure = html("span", { class: "figure" });
  return {
    element: html("div", { class: "level" }, html("span", {}, caption), bar, figure),
    /** @param {number} db @param {boolean} clipping */
    show(db, clipping) {
      const shown = clamp(db, METER_FLOOR_DB, 0);
      fill.style.clipPath = `inset(0 ${(100 * shown) / METER_FLOOR_DB}% 0 0)`;
      bar.setAttribute("aria-valuenow", String(shown));
      setText(figure, clipping ? "CLIP" : db > METER_FLOOR_DB ? db.toFixed(0).replace("-", "−") : "−∞");
      figure.classList.toggle("clipping", clipping);
    },
  };
}

/**
 * It takes two presses, since a stage's settings go with it.
 * @param {Link} link
 * @param {string} path
 */
function removeButton(link, path) {
  const name = path.replace("/", " ");
  let timer = 0;
  /** @param {boolean} armed */
  const arm = (armed) => {
    clearTimeout(timer);
    timer = armed ? setTimeout(() => arm(false), CONFIRM_MS) : 0;
    element.textContent = armed ? "Remove?" : "×";
    element.className = armed ? "danger" : "icon";
    element.setAttribute("aria-label", `${armed ? "Really remove" : "Remove"} ${name}`);
  };
  const element = button("", { title: "Remove this stage" }, () => {
    if (timer) link.ask("/stage/remove", path);
    arm(!timer);
  });
  arm(false);
  return element;
}

/** @param {Link} link @param {string} channel @param {string} name @param {StageType} type */
function stagePanel(link, channel, name, type) {
  const path = `${channel}/${name}`;
  const controls = makeControls(link, path, type.params);
  const note = html("p", { class: "note" });
  const title = html("h3", { title: type.help }, name, " ", html("small", {}, type.name));
  const head = html(
    "div",
    { class: "stage-head" },
    title,
    ...controls.of("switch"),
    removeButton(link, path),
  );
  const element = html(
    "section",
    { class: "stage", hidden: "" },
    head,
    ...controls.of("fader", "choice", "text"),
    note,
  );
  return {
    element,
    type: type.name,
    /** @param {Stage} stage */
    show(stage) {
      controls.show(stage.values);
      setText(note, stage.note);
      note.classList.toggle("warning", stage.warning);
      element.hidden = false;
    },
  };
}

export class Strip {
  /** @type {Map<string, ReturnType<typeof stagePanel>>} */
  #stages = new Map();
  #title = html("span");
  #subtitle = html("small");
  #badge = html("span");
  #tracking = html("p", { class: "note" });
  #chain = html("div", { class: "chain" });
  #clipped = Infinity;
  #clippedAt = -Infinity;
  #link;
  #types;
  #name;
  #keys;
  #levels;

  /**
   * @param {Link} link
   * @param {Types} types
   * @param {string} name
   * @param {(taken: string[]) => void} onAdd
   */
  constructor(link, types, name, onAdd) {
    this.#link = link;
    this.#types = types;
    this.#name = name;
    this.#keys = makeControls(link, name, types.keys);
    this.#levels = [levelBar("in", name), levelBar("out", name)];
    this.element = html(
      "article",
      { class: "card strip", "data-channel": name, hidden: "" },
      html(
        "div",
        { class: "keys" },
        html("h2", {}, this.#badge, this.#title, this.#subtitle),
        ...this.#levels.map((level) => level.element),
        html("div", { class: "switches" }, ...this.#keys.of("switch")),
        ...this.#keys.of("fader", "choice"),
        this.#tracking,
      ),
      this.#chain,
      html(
        "div",
        { class: "foot" },
        button("+ Add stage", { class: "add", "aria-label": `Add a stage to ${name}` }, () =>
          onAdd([...this.#stages.keys()]),
        ),
        html("details", {}, html("summary", {}, "Label and routing"), ...this.#keys.of("text")),
      ),
    );
  }

  /** @param {string} label @param {"a" | "b" | ""} side Which of the plotted pair it is. */
  showName(label, side) {
    setText(this.#title, label);
    setText(this.#subtitle, label === this.#name ? "" : this.#name);
    setText(this.#badge, side.toUpperCase());
    this.#badge.className = `badge ${side}`;
    this.element.dataset.side = side;
  }

  /** @param {Channel} channel */
  showChannel(channel) {
    const before = this.#stages;
    this.#stages = new Map();
    for (const [name, typeName] of channel.stages) {
      const kept = before.get(name);
      const type = this.#types.stages.find((candidate) => candidate.name === typeName);
      if (type)
        this.#stages.set(
          name,
          kept?.type === typeName ? kept : stagePanel(this.#link, this.#name, name, type),
        );
    }
    setChildren(
      this.#chain,
      [...this.#stages.values()].map((panel) => panel.element),
    );
    this.#keys.show(channel.values);
    this.element.hidden = false;
  }

  /** @param {Stage} stage */
  showStage(stage) {
    const panel = this.#stages.get(stage.name);
    if (panel?.type === stage.type) panel.show(stage);
  }

  /** @param {Meter} meter */
  showMeter(meter) {
    if (meter.clipped > this.#clipped) this.#clippedAt = performance.now();
    this.#clipped = meter.clipped;
    this.#levels[0].show(meter.inDb, false);
    this.#levels[1].show(meter.outDb, performance.now() - this.#clippedAt < CLIP_HOLD_MS);
  }

  /** @param {string} state Such as "12.345 ms locked", or "" if the channel tracks no other. */
  showTracking(state) {
    setText(this.#tracking, state && `Tracking: ${state}`);
  }
}

// The dialogs for presets and for adding a stage.
import { button, find, html, reasonOf, setOptions, setText, textBox, toast } from "./dom.js";

/** @import { Link } from "./link.js" */
/** @import { Param, StageType } from "./messages.js" */

export class Dialog {
  /** @param {string} selector */
  constructor(selector) {
    this.element = find(selector, HTMLDialogElement);
    this.form = find("form", HTMLFormElement, this.element);
    this.failure = find(".failure", HTMLElement, this.element);
    find("[data-close]", HTMLElement, this.element).addEventListener("click", () => this.element.close());
    this.form.addEventListener("submit", (event) => event.preventDefault());
  }

  open() {
    this.failure.textContent = "";
    this.element.showModal();
  }

  /** @param {string} name */
  select(name) {
    return find(`[name=${name}]`, HTMLSelectElement, this.form);
  }

  /**
   * Holds the buttons until the work ends, and shows why it failed.
   * @param {() => Promise<unknown>} work
   */
  async attempt(work) {
    const buttons = [...this.form.querySelectorAll("button")];
    this.failure.textContent = "";
    for (const each of buttons) each.disabled = true;
    try {
      await work();
    } catch (error) {
      this.failure.textContent = reasonOf(error);
      if (!this.element.open) toast(reasonOf(error), "failed");
    }
    for (const each of buttons) each.disabled = false;
  }

  /**
   * Closes the dialog if the daemon agrees.
   * @param {Promise<string>} request
   * @param {string} news
   */
  finish(request, news) {
    this.attempt(async () => {
      await request;
      this.element.close();
      toast(news, "done");
    });
  }
}

export class PresetDialog extends Dialog {
  /** @type {string[]} */
  #names = [];
  #onto = find("#load-onto", HTMLSelectElement);
  #link;

  /** @param {Link} link */
  constructor(link) {
    super("#presets");
    this.#link = link;
    const name = find("[name=preset]", HTMLInputElement, this.form);
    const save = find("button", HTMLElement, this.form);
    const warn = () => setText(save, this.#names.includes(name.value) ? "Replace" : "Save");
    this.form.addEventListener("input", warn);
    this.element.addEventListener("focusin", warn);
    this.form.addEventListener("submit", () =>
      this.finish(link.request("/preset/save", name.value), `Saved ${name.value}`),
    );
  }

  /** @param {string[]} names */
  showNames(names) {
    if (names.join() === this.#names.join()) return;
    this.#names = names;
    const buttons = names.map((name) =>
      button(name, { "aria-label": `Load ${name}` }, () => this.#load(name)),
    );
    find("#preset-list", HTMLElement).replaceChildren(...buttons);
  }

  /** @param {string} name */
  #load(name) {
    const channels = this.#onto.value.split(" ").filter(Boolean);
    this.finish(this.#link.request("/preset/load", name, ...channels), `Loaded ${name}`);
  }

  /** @param {string[]} pair The plotted channels. */
  async openFor(pair) {
    const targets = pair.length === 2 ? [pair, ...pair.map((name) => [name])] : pair.map((name) => [name]);
    /** @type {[string, string][]} */
    const options = targets.map((names) => [names.join(" "), names.join(" and ")]);
    setOptions(this.#onto, [["", "the channels that it names"], ...options], "");
    this.open();
    // Files may have been copied into the folder since the list came.
    const list = await this.#link.request("/preset/list").catch(() => null);
    if (list !== null) this.showNames(list.split("\n").filter(Boolean));
  }
}

/** @param {Param} param */
function parameterField(param) {
  const input =
    param.control === "choice"
      ? html("select", {}, ...param.choices.map((name) => html("option", {}, name)))
      : textBox({ placeholder: param.initial || param.unit });
  input.required = param.required;
  input.dataset.param = param.name;
  input.setAttribute("aria-label", param.name);
  return html(
    "label",
    { class: "field" },
    html("span", {}, param.name),
    input,
    html("small", {}, param.help),
  );
}

export class AddDialog extends Dialog {
  /** @type {StageType[]} */
  #types = [];
  /** @type {string[]} */
  #taken = [];
  #channel = "";
  #name = find("[name=stage]", HTMLInputElement, this.form);

  /** @param {Link} link */
  constructor(link) {
    super("#add");
    this.select("kind").addEventListener("change", () => this.#showType());
    this.form.addEventListener("submit", () => {
      const path = `${this.#channel}/${this.#name.value.trim()}`;
      this.finish(link.request("/stage/add", path, this.#stageLine()), `Added ${path}`);
    });
  }

  #stageLine() {
    const words = [this.select("kind").value];
    for (const input of this.form.querySelectorAll("[data-param]"))
      if ((input instanceof HTMLInputElement || input instanceof HTMLSelectElement) && input.value.trim())
        words.push(`${input.dataset.param}="${input.value.trim().replace(/["\\]/g, "\\$&")}"`);
    return words.join(" ");
  }

  #showType() {
    const type = this.#types[this.select("kind").selectedIndex];
    let name = type.name;
    for (let n = 2; this.#taken.includes(name); n++) name = `${type.name}_${n}`;
    this.#name.value = name;
    this.failure.textContent = "";
    find(".help", HTMLElement, this.form).textContent = type.help;
    const fields = type.params.filter((param) => param.control !== "switch").map(parameterField);
    find(".parameters", HTMLElement, this.form).replaceChildren(...fields);
  }

  /** @param {StageType[]} types @param {string} channel @param {string[]} taken Its stages' names. */
  openFor(types, channel, taken) {
    this.#types = types;
    this.#channel = channel;
    this.#taken = taken;
    find("h2", HTMLElement, this.element).textContent = `Add a stage to ${channel}`;
    const kind = this.select("kind");
    setOptions(
      kind,
      types.map(({ name }) => [name, name]),
      kind.value || types[0].name,
    );
    this.#showType();
    this.open();
  }
}

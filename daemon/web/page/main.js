// Joins the parts: keeps what is chosen (in the URL, so that it outlasts a reload), tells the daemon, and
// hands each of its messages to the part that shows it.
import { AlignDialog } from "./align.js";
import { AddDialog, PresetDialog } from "./dialogs.js";
import { button, find, html, setChildren, setOptions, setText } from "./dom.js";
import { Link } from "./link.js";
import { ResponseView } from "./response.js";
import { Strip } from "./strip.js";

/** @import { Messages, Rig, Types } from "./messages.js" */

const BANK_SIZE = 8;
const PAIR_POLL_MS = 300;

const pickA = find("#pick-a", HTMLSelectElement);
const pickB = find("#pick-b", HTMLSelectElement);
const band = find("#band", HTMLSelectElement);
const chosen = new URLSearchParams(location.hash.slice(1));

/** @type {Types} */
let types = { version: "", keys: [], stages: [] };
/** @type {Rig} */
let rig = { name: "", channels: [] };
/** @type {Map<string, Strip>} */
let strips = new Map();
let lastView = "";

const responses = new ResponseView();
const link = new Link(
  {
    TYPES: showTypes,
    PRESETS: (names) => presetDialog.showNames(names),
    RIG: showRig,
    STATUS: showStatus,
    METERS: (meters) => meters.forEach((meter) => strips.get(meter.channel)?.showMeter(meter)),
    CHANNEL: (channel) => strips.get(channel.channel)?.showChannel(channel),
    STAGE: (stage) => strips.get(stage.channel)?.showStage(stage),
    PLOT: (plot) => responses.show(plot),
  },
  showLink,
);
const presetDialog = new PresetDialog(link);
const addDialog = new AddDialog(link);
const alignDialog = new AlignDialog(link);

const pair = () => [...new Set([pickA.value, pickB.value])].filter(Boolean);

/** @param {boolean} up */
function showLink(up) {
  find("#offline", HTMLElement).hidden = up;
  find("#desk", HTMLElement).inert = !up;
  lastView = "";
  if (up) sendView();
  else showState("Not connected", "bad");
}

function sendView() {
  const [lowHz, highHz] = band.value.split("-").map(Number);
  const view = { strips: [...strips.keys()], pair: pair(), lowHz, highHz };
  if (JSON.stringify(view) !== lastView) link.show(view);
  lastView = JSON.stringify(view);
}

/** @param {Types} fresh */
function showTypes(fresh) {
  // The daemon was upgraded while the page stayed open.
  if (types.version && JSON.stringify(fresh) !== JSON.stringify(types)) location.reload();
  types = fresh;
}

/** @param {string} text @param {"good" | "bad"} kind */
function showState(text, kind) {
  const status = find("#status", HTMLElement);
  setText(status, text);
  status.className = kind;
}

/** @param {Messages["STATUS"]} lines */
function showStatus(lines) {
  const { jack, rate, block, load, xruns, audio } = Object.fromEntries(lines);
  if (jack !== "connected") showState("Waiting for JACK: no sound", "bad");
  else if (audio === "stalled") showState("JACK has stalled: no sound", "bad");
  else
    showState(
      `${Number(rate) / 1000} kHz · ${block} frames · load ${Number(load).toFixed(1)}% · xruns ${xruns}`,
      "good",
    );

  const troubles = lines.flatMap(([key, value]) =>
    key === "missing" ? [`Missing port: ${value}`] : key === "warning" ? [value] : [],
  );
  if (troubles.length > 4) troubles.splice(3, Infinity, `and ${troubles.length - 3} more; see apctl status`);
  const list = find("#warnings", HTMLElement);
  if (list.textContent !== troubles.join(""))
    list.replaceChildren(...troubles.map((text) => html("li", {}, text)));
}

/** @param {Rig} fresh */
function showRig(fresh) {
  rig = fresh;
  document.title = rig.name;
  setText(find("#name", HTMLElement), rig.name);
  arrange();
}

/** @param {string} key @param {string} value */
function choose(key, value) {
  chosen.set(key, value);
  history.replaceState(null, "", `#${chosen}`);
  arrange();
}

/** @param {number} current */
function showBanks(current) {
  const banks = find("#banks", HTMLElement);
  const captions = [];
  for (let first = 0; rig.channels.length > BANK_SIZE && first < rig.channels.length; first += BANK_SIZE) {
    const names = rig.channels.slice(first, first + BANK_SIZE).map(([name]) => name);
    captions.push(names.length > 1 ? `${names[0]} – ${names.at(-1)}` : names[0]);
  }
  if (banks.textContent !== captions.join(""))
    banks.replaceChildren(
      ...captions.map((caption, i) => button(caption, {}, () => choose("bank", String(i)))),
    );
  [...banks.children].forEach((tab, i) => tab.setAttribute("aria-pressed", String(i === current)));
}

/** @param {Rig["channels"]} channels */
function showStrips(channels) {
  const before = strips;
  strips = new Map();
  for (const [name, label] of channels) {
    const strip =
      before.get(name) ??
      new Strip(link, types, name, (taken) => addDialog.openFor(types.stages, name, taken));
    strip.showName(label, name === pickA.value ? "a" : name === pickB.value ? "b" : "");
    strips.set(name, strip);
  }
  setChildren(
    find("#strips", HTMLElement),
    [...strips.values()].map((strip) => strip.element),
  );
}

function arrange() {
  const names = rig.channels.map(([name]) => name);
  const a = names.find((name) => name === chosen.get("a")) ?? names[0];
  const b = ["", ...names].find((name) => name === chosen.get("b")) ?? names.find((name) => name !== a) ?? "";
  setOptions(pickA, rig.channels, a);
  setOptions(pickB, [["", "none"], ...rig.channels], b);
  band.value = chosen.get("band") ?? "";
  band.selectedIndex = Math.max(band.selectedIndex, 0);

  const wanted = Number(chosen.get("bank"));
  const bank = names[wanted * BANK_SIZE] ? wanted : 0;
  showBanks(bank);
  showStrips(rig.channels.slice(bank * BANK_SIZE, (bank + 1) * BANK_SIZE));
  find("#open-align", HTMLButtonElement).disabled = names.length < 2;
  sendView();
}

// Correlation and tracking come as they do to `apctl meter`.
async function pollPair() {
  const names = pair().length === 2 ? pair() : [];
  const text = document.hidden ? "" : await link.request("/meter", ...names).catch(() => "");
  responses.showCorrelation(names.length ? Number(/^correlation \S+ \S+ (\S+)$/m.exec(text)?.[1]) : NaN);
  const tracking = new Map(
    [...text.matchAll(/^track (\S+) (.+ ms .+)$/gm)].map(([, name, state]) => [name, state]),
  );
  for (const [name, strip] of strips) strip.showTracking(tracking.get(name) ?? "");
  setTimeout(pollPair, PAIR_POLL_MS);
}

pickA.addEventListener("change", () => choose("a", pickA.value));
pickB.addEventListener("change", () => choose("b", pickB.value));
band.addEventListener("change", () => choose("band", band.value));
find("#open-presets", HTMLElement).addEventListener("click", () => presetDialog.openFor(pair()));
find("#open-align", HTMLElement).addEventListener("click", () => alignDialog.openFor(rig, pair()));
pollPair();

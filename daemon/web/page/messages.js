// What the page and daemon/web/view.c say to each other, as {"COMMAND": NAME, "DATA": ...}. Types only: the
// browser never loads this file. The page changes the rig by OSC, like any other controller.

/**
 * VIEW, from the page: what is on screen.
 * @typedef {{strips: string[], pair: string[], lowHz: number, highHz: number}} View
 */

/**
 * @typedef {object} Param
 * @property {string} name
 * @property {string} help
 * @property {"fader" | "switch" | "choice" | "text"} control
 * @property {string} unit
 * @property {boolean} required
 * @property {boolean} whole
 * @property {number} span From one end of its fader to the other.
 * @property {number} fineStep The least step of its buttons, or 0 if it has none.
 * @property {string} initial
 * @property {string[]} choices
 */

/** @typedef {{name: string, help: string, params: Param[]}} StageType */
/** @typedef {{version: string, keys: Param[], stages: StageType[]}} Types */
/** @typedef {{name: string, channels: [name: string, label: string][]}} Rig */

/**
 * Values come in the order of their parameters. Text has no position.
 * @typedef {{text: string, position?: number}} Value
 */

/** @typedef {{channel: string, values: Value[], stages: [name: string, type: string][]}} Channel */
/** @typedef {{channel: string, name: string, type: string, values: Value[], note: string, warning: boolean}} Stage */
/** @typedef {{channel: string, inDb: number, outDb: number, clipped: number}} Meter */
/** @typedef {{db: number[], degrees: number[], ms: number[]}} Curve */
/** @typedef {{hz: number[], curves: (Curve & {channel: string})[]}} Responses */

/**
 * From the daemon. METERS comes several times a second, so silence means that the link is dead.
 * @typedef {object} Messages
 * @property {Types} TYPES
 * @property {string[]} PRESETS
 * @property {Rig} RIG
 * @property {[key: string, value: string][]} STATUS
 * @property {Meter[]} METERS
 * @property {Channel} CHANNEL
 * @property {Stage} STAGE
 * @property {Responses} PLOT
 */

export {};

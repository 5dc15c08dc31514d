// The WebSocket to the daemon, which mends itself. Nothing is queued while it is down: a move that was made
// a minute ago must not reach the loudspeakers now.
import { reasonOf, toast } from "./dom.js";
import { decode, encodeBundle, encodeMessage } from "./osc.js";

/** @import { Messages, View } from "./messages.js" */
/** @import { Argument, Message } from "./osc.js" */

// A tablet that walks out of range gets no close event. Beats are counted, since a clock would also run while
// the browser had the page asleep.
const BEAT_MS = 500;
const SILENT_BEATS = 6;

export class Link {
  /** @type {WebSocket | null} */
  #socket = null;
  /** @type {Map<number, {resolve: (text: string) => void, reject: (error: Error) => void}>} */
  #waiting = new Map();
  #lastId = 0;
  #silentBeats = 0;
  #handlers;
  #onState;

  /**
   * @param {{[K in keyof Messages]: (data: Messages[K]) => void}} handlers
   * @param {(up: boolean) => void} onState
   */
  constructor(handlers, onState) {
    this.#handlers = handlers;
    this.#onState = onState;
    this.#connect();
    setInterval(() => {
      if (!this.#socket) this.#connect();
      else if (++this.#silentBeats > SILENT_BEATS) this.#drop();
    }, BEAT_MS);
  }

  get isUp() {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  #connect() {
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/`);
    this.#socket = socket;
    this.#silentBeats = 0;
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#onState(true);
    socket.onclose = () => this.#drop();
    socket.onmessage = ({ data }) => {
      this.#silentBeats = 0;
      if (typeof data === "string") this.#hearText(JSON.parse(data));
      else decode(data).forEach((message) => this.#hearOsc(message));
    };
  }

  #drop() {
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
    }
    this.#socket = null;
    for (const { reject } of this.#waiting.values())
      reject(new Error("The connection was lost before the answer came."));
    this.#waiting.clear();
    this.#onState(false);
  }

  /**
   * @template {keyof Messages} K
   * @param {{COMMAND: K, DATA: Messages[K]}} message
   */
  #hearText(message) {
    this.#handlers[message.COMMAND]?.(message.DATA);
  }

  /** @param {Message} message */
  #hearOsc({ address, args }) {
    const id = Number(args[0]);
    const text = String(args.at(-1));
    if (address === "/error") toast(text, "failed");
    else if (address === "/done") this.#waiting.get(id)?.resolve(text);
    else if (address === "/failed") this.#waiting.get(id)?.reject(new Error(text));
    else return;
    this.#waiting.delete(id);
  }

  /** @param {string | Uint8Array} data */
  #send(data) {
    if (this.isUp) this.#socket?.send(data);
  }

  /** @param {View} view */
  show(view) {
    this.#send(JSON.stringify({ COMMAND: "VIEW", DATA: view }));
  }

  /** @param {string} address @param {...Argument} args */
  send(address, ...args) {
    this.#send(Uint8Array.from(encodeMessage(address, args)));
  }

  /**
   * @param {string} address
   * @param {...Argument} args
   * @returns {Promise<string>} The answer's text, or the daemon's reason for refusing.
   */
  request(address, ...args) {
    if (!this.isUp) return Promise.reject(new Error("There is no connection to the daemon."));
    const id = ++this.#lastId;
    this.#send(
      Uint8Array.from(encodeBundle([encodeMessage("/request", [{ int: id }]), encodeMessage(address, args)])),
    );
    return new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject }));
  }

  /**
   * A request whose refusal needs only to be shown.
   * @param {string} address
   * @param {...Argument} args
   */
  async ask(address, ...args) {
    try {
      await this.request(address, ...args);
      return true;
    } catch (error) {
      toast(reasonOf(error), "failed");
      return false;
    }
  }
}

// As much of OSC 1.0 as the page needs: strings, ints and floats, and bundles.

/** @typedef {string | number | {int: number}} Argument A bare number goes as a float. */
/** @typedef {{address: string, args: (string | number)[]}} Message */

const BUNDLE = "#bundle";

/** @param {string} text */
function encodeString(text) {
  const bytes = [...new TextEncoder().encode(text.replaceAll("\0", ""))];
  return bytes.concat(Array(4 - (bytes.length % 4)).fill(0));
}

/** @param {Argument} arg */
function encodeArgument(arg) {
  if (typeof arg === "string") return encodeString(arg);
  const word = new DataView(new ArrayBuffer(4));
  if (typeof arg === "number") word.setFloat32(0, arg);
  else word.setInt32(0, arg.int);
  return [...new Uint8Array(word.buffer)];
}

/** @param {string} address @param {Argument[]} args */
export function encodeMessage(address, args) {
  const types = args.map((arg) => (typeof arg === "string" ? "s" : typeof arg === "number" ? "f" : "i"));
  return [address, `,${types.join("")}`, ...args].flatMap(encodeArgument);
}

/** @param {number[][]} messages */
export function encodeBundle(messages) {
  const head = [BUNDLE, { int: 0 }, { int: 1 }].flatMap(encodeArgument); // The time tag 1 means at once.
  return head.concat(messages.flatMap((bytes) => encodeArgument({ int: bytes.length }).concat(bytes)));
}

/**
 * @param {ArrayBuffer} packet
 * @returns {Message[]}
 */
export function decode(packet) {
  const bytes = new Uint8Array(packet);
  const words = new DataView(packet);
  let at = 0;
  /** @param {number} size */
  const take = (size) => (at += size) - size;
  const string = () => {
    const end = bytes.indexOf(0, at);
    return new TextDecoder().decode(bytes.subarray(take(((end - at) & ~3) + 4), end));
  };

  const address = string();
  if (address !== BUNDLE) {
    const args = [...string().slice(1)].map((type) =>
      type === "s" ? string() : type === "f" ? words.getFloat32(take(4)) : words.getInt32(take(4)),
    );
    return [{ address, args }];
  }
  const messages = [];
  for (take(8); at < bytes.length;) {
    const size = words.getInt32(take(4));
    messages.push(...decode(packet.slice(take(size), at)));
  }
  return messages;
}

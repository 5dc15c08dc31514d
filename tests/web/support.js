// Real processes for the web tests: the daemon, a JACK server with noise playing, and Chromium.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import dgram from "node:dgram";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import readline from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import WebSocket from "ws";
import { decode, encodeBundle, encodeMessage } from "../../daemon/web/page/osc.js";

export const TIMEOUT_MS = 30000;
export const built = (name) => path.resolve(process.env.ALLPASS_BUILD ?? "build", name);
export const run = promisify(execFile);

for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) delete process.env[name];

/** Tries until the check neither throws nor returns false. */
export async function eventually(check) {
  for (const deadline = Date.now() + TIMEOUT_MS; ; await sleep(25)) {
    try {
      const result = await check();
      assert.notEqual(result, false, `timed out waiting for ${check}`);
      return result;
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export function assertNear(value, expected, tolerance) {
  assert.ok(Math.abs(value - expected) <= tolerance, `${value} is not within ${tolerance} of ${expected}`);
}

// Below the range that the system hands to clients, so that none takes it while the daemon restarts.
async function freePort() {
  for (;;) {
    const port = 20000 + Math.floor(Math.random() * 10000);
    const [tcp, udp] = [
      net.createServer().listen(port, "127.0.0.1"),
      dgram.createSocket("udp4").bind(port, "127.0.0.1"),
    ];
    const tries = await Promise.allSettled([once(tcp, "listening"), once(udp, "listening")]);
    await Promise.all([tcp, udp].map((socket) => new Promise((closed) => socket.close(closed))));
    if (tries.every(({ status }) => status === "fulfilled")) return port;
  }
}

/** See studio.c. */
export class Studio {
  #child = spawn(built("tests/web/studio"), { stdio: ["pipe", "pipe", "inherit"] });
  #lines = readline.createInterface(this.#child.stdout)[Symbol.asyncIterator]();

  async ask(command) {
    this.#child.stdin.write(`${command}\n`);
    return (await this.#lines.next()).value.trim().split(" ").map(Number);
  }

  async hear() {
    const [gain0, lag0, gain1, lag1] = await this.ask("hear");
    return [
      { gain: gain0, lag: lag0 },
      { gain: gain1, lag: lag1 },
    ];
  }

  async close() {
    this.#child.stdin.end();
    await once(this.#child, "exit");
  }
}

export class Daemon {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), "allpass-web-"));
  configPath = path.join(this.folder, "rig.conf");

  /** Without a studio it waits for a JACK server that never comes. Stopped when test t ends. */
  static async create(t, config, studio) {
    const daemon = Object.assign(new Daemon(), { studio, port: await freePort() });
    daemon.url = `http://127.0.0.1:${daemon.port}`;
    daemon.configure(config);
    t.after(async () => {
      if (daemon.pid) await daemon.stop();
      fs.rmSync(daemon.folder, { recursive: true });
    });
    return daemon;
  }

  static async start(...args) {
    const daemon = await Daemon.create(...args);
    await daemon.launch();
    return daemon;
  }

  /** The text continues [daemon]. */
  configure(text) {
    fs.writeFileSync(this.configPath, `[daemon]\nlisten = 127.0.0.1:${this.port}\nfeedback = no\n${text}`);
  }

  reload(text) {
    this.configure(text);
    process.kill(this.pid, "SIGHUP");
  }

  get log() {
    return fs.readFileSync(`${this.configPath}.log`, "utf8");
  }

  async spawn() {
    if (this.studio) {
      [this.pid] = await this.studio.ask(`run ${this.configPath}`);
      this.ended = () => this.studio.ask("wait");
      return;
    }
    const log = fs.openSync(`${this.configPath}.log`, "a");
    const child = spawn(built("allpassd"), ["-c", this.configPath, "--server", `absent-${this.port}`], {
      stdio: ["ignore", log, log],
    });
    const exit = once(child, "exit");
    fs.closeSync(log);
    this.pid = child.pid;
    this.ended = () => exit;
  }

  async launch() {
    await this.spawn();
    await eventually(() => this.apctl("status"));
  }

  async stop() {
    process.kill(this.pid, "SIGCONT");
    process.kill(this.pid, "SIGTERM");
    const [status] = await this.ended();
    this.pid = 0;
    assert.equal(status, 0, this.log);
  }

  async apctl(...words) {
    return (await run(built("apctl"), ["-H", `127.0.0.1:${this.port}`, ...words])).stdout;
  }

  async value(valuePath) {
    return parseFloat(await this.apctl("get", valuePath));
  }

  async get(target, headers = {}, method = "GET") {
    const [response] = await once(
      http.request({ host: "127.0.0.1", port: this.port, path: target, headers, method, agent: false }).end(),
      "response",
    );
    const body = Buffer.concat(await response.toArray());
    return { status: response.statusCode, headers: response.headers, body };
  }

  async json(target) {
    const { status, headers, body } = await this.get(target);
    assert.equal(status, 200);
    assert.equal(headers["content-type"], "application/json");
    return JSON.parse(body);
  }

  /** A bare TCP connection. */
  async connect(t) {
    const socket = net.connect(this.port, "127.0.0.1");
    t.after(() => socket.destroy());
    await once(socket, "connect");
    return socket.on("error", () => {});
  }

  /** A WebSocket that keeps what it hears, in `packets` and `texts`. */
  async socket(t, options) {
    const socket = Object.assign(new WebSocket(`ws://127.0.0.1:${this.port}/`, options), {
      packets: [],
      texts: [],
    });
    socket.on("message", (data, isBinary) =>
      isBinary
        ? socket.packets.push(...decode(new Uint8Array(data).buffer))
        : socket.texts.push(JSON.parse(data)),
    );
    socket.command = (COMMAND, DATA) => socket.send(JSON.stringify({ COMMAND, DATA }));
    socket.osc = (address, ...args) => socket.send(Buffer.from(encodeMessage(address, args)));
    let lastId = 0;
    socket.request = (address) =>
      socket.send(
        Buffer.from(
          encodeBundle([encodeMessage("/request", [{ int: ++lastId }]), encodeMessage(address, [])]),
        ),
      );
    socket.heard = (address) =>
      socket.packets.filter((packet) => packet.address === address).map(({ args }) => args.at(-1));
    // Once the answer is here, the daemon has acted on all that was sent before.
    socket.sync = async () => {
      const before = socket.heard("/reply").length;
      socket.osc("/stage/types");
      await eventually(() => socket.heard("/reply").length > before);
    };
    await once(socket, "open");
    t.after(() => socket.terminate());
    return socket.on("error", () => {});
  }
}

export function rigOfSize(channels, stages) {
  const chain = Array.from({ length: stages }, (_, i) => `stage s${i} = allpass2 freq=${100 + i}\n`).join("");
  return Array.from({ length: channels }, (_, i) => `[channel c${i}]\n${chain}`).join("");
}

export async function launchChromium() {
  const { chromium } = await import("playwright-core");
  const onPath = process.env.PATH.split(":").flatMap((folder) =>
    ["chromium", "chromium-browser"].map((name) => path.join(folder, name)),
  );
  const executablePath = process.env.CHROMIUM ?? onPath.find((file) => fs.existsSync(file));
  assert.ok(executablePath, "there is no chromium on the PATH; install it, or set CHROMIUM");
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  return chromium.launch({ executablePath, args });
}

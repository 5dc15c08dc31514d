// What the server refuses. tests/live/test_web_network.c has `allow`, which needs a network of its own.
import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import test, { describe } from "node:test";
import { Daemon, eventually, rigOfSize } from "./support.js";

const RIG = "[channel left]\nstage eq = allpass2 freq=200\n";
const MAX_CONNECTIONS = 64;

const openSockets = ({ pid }) =>
  fs
    .readdirSync(`/proc/${pid}/fd`)
    .filter((fd) => fs.statSync(`/proc/${pid}/fd/${fd}`, { throwIfNoEntry: false })?.isSocket()).length;
const closed = (socket) => new Promise((resolve) => socket.resume().on("close", resolve));

describe("guards", { concurrency: 2 }, () => {
  test("stalled clients hold up nobody, and are dropped", async (t) => {
    const daemon = await Daemon.start(t, rigOfSize(64, 32));
    const idle = openSockets(daemon);
    (await daemon.connect(t)).write("GET / HTTP/1.1\r\nHo");
    (await daemon.connect(t)).pause().write("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");
    const [deaf, alive] = [await daemon.socket(t), await daemon.socket(t)];
    deaf.pause();
    for (let i = 0; i < 40; i++) deaf.osc("/rig/dump");
    alive.command("LISTEN", "/ch/c0/gain");
    await alive.sync();
    await daemon.apctl("set", "c0/gain", "-3");
    await eventually(() => alive.heard("/ch/c0/gain")[0] === -3);
    await eventually(() => openSockets(daemon) === idle + 1);
    await daemon.apctl("set", "c0/gain", "-4");
    await eventually(() => alive.heard("/ch/c0/gain")[1] === -4);
  });

  test("another web site can neither read nor drive the rig", async (t) => {
    const daemon = await Daemon.start(t, `hosts = pa.example\n${RIG}`);
    const rebound = { Host: `evil.example:${daemon.port}`, Origin: `http://evil.example:${daemon.port}` };
    for (const headers of [
      { Origin: "http://evil.example" },
      { Origin: "null" },
      { Origin: "http://127.0.0.1:1" },
      { Origin: `http://${"x".repeat(900)}` },
      { Host: "evil.example" },
      rebound,
    ]) {
      for (const target of ["/", "/?HTML", "/layout.tosc"])
        assert.equal((await daemon.get(target, headers)).status, 403);
      await assert.rejects(daemon.socket(t, { headers }), /403/);
    }
    for (const Host of ["localhost", "pa.example", os.hostname(), `${os.hostname()}.local`, "[::1]:7770"]) {
      assert.equal((await daemon.get("/", { Host })).status, 200);
      await daemon.socket(t, { headers: { Host, Origin: `http://${Host}` } });
    }
  });

  test("requests and messages past the limits, and nonsense, end only their own connection", async (t) => {
    const daemon = await Daemon.start(t, RIG);
    const head = "GET / HTTP/1.1\r\nHost: localhost\r\n";
    assert.equal((await daemon.get("/?HOST_INFO", { Cookie: "x".repeat(8000) })).status, 200);
    const requests = [
      `${head}Cookie: ${"x".repeat(20000)}\r\n\r\n`,
      `GET /${"x".repeat(20000)} HTTP/1.1\r\nHost: localhost\r\n\r\n`,
      "POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000000000\r\n\r\nx",
      `${head}Connection: Upgrade\r\nUpgrade: h2c\r\n\r\n`,
      "GET / HTTP/1.0\r\n\r\n",
      "\x16\x03\x01\x02\x00\x01\x00\r\n\r\n",
    ];
    for (const request of requests) {
      const socket = await daemon.connect(t);
      let answer = "";
      socket.on("data", (data) => (answer += data)).write(request);
      await closed(socket);
      assert.doesNotMatch(answer, /^HTTP\/1.. [12]/);
    }

    const socket = await daemon.socket(t);
    const texts = [
      "",
      "{",
      "[".repeat(60000),
      '{"COMMAND":7}',
      '{"COMMAND":"LISTEN"}',
      '{"COMMAND":"LISTEN","DATA":"/ch/nobody"}',
    ];
    for (const text of texts) socket.send(text);
    for (const wish of [
      null,
      7,
      { strips: [1, "", "x".repeat(99)], pair: "left", lowHz: -1e999, highHz: "" },
    ])
      socket.command("VIEW", wish);
    socket.send(Buffer.alloc(0));
    socket.send(Buffer.alloc(1000, 0xff));
    await socket.sync();
    assert.equal(socket.heard("/error").length, texts.length);
    socket.send(Buffer.alloc(65537));
    assert.equal((await once(socket, "close"))[0], 1009);
    assert.equal(await daemon.value("left/eq/freq"), 200);
  });

  test("connections are bounded, and idle ones give way", async (t) => {
    const daemon = await Daemon.start(t, RIG);
    const idle = openSockets(daemon);
    for (let i = 0; i < 3 * MAX_CONNECTIONS; i++) await daemon.connect(t);
    assert.equal((await daemon.get("/?HOST_INFO")).status, 200);
    await eventually(() => openSockets(daemon) <= idle + MAX_CONNECTIONS);

    const sockets = [];
    while (sockets.length < MAX_CONNECTIONS) sockets.push(await eventually(() => daemon.socket(t)));
    await assert.rejects(daemon.socket(t));
    assert.equal(await daemon.value("left/eq/freq"), 200);
    sockets[0].terminate();
    await eventually(() => daemon.socket(t));
  });

  test("web = no turns the server off, also on a reload", async (t) => {
    const daemon = await Daemon.start(t, `web = no\n${RIG}`);
    await assert.rejects(daemon.connect(t), /ECONNREFUSED/);
    daemon.reload(RIG);
    const socket = await eventually(() => daemon.socket(t));
    daemon.reload(`web = no\n${RIG}`);
    await eventually(() => socket.readyState === socket.CLOSED);
    await eventually(() => assert.rejects(daemon.connect(t), /ECONNREFUSED/));
    daemon.reload(RIG);
    await eventually(() => daemon.socket(t));
  });

  test("a TCP port that is taken stops the start, with the reason", async (t) => {
    const daemon = await Daemon.create(t, RIG);
    const other = net.createServer().listen(daemon.port, "127.0.0.1");
    t.after(() => other.close());
    await once(other, "listening");
    await daemon.spawn();
    const [status] = await daemon.ended();
    daemon.pid = 0;
    assert.equal(status, 1);
    assert.match(daemon.log, new RegExp(`127.0.0.1:${daemon.port}: the TCP port is already in use`));
  });

  test("layouts in the making are bounded, and do not delay the exit", async (t) => {
    const daemon = await Daemon.start(t, rigOfSize(256, 64));
    const answers = Array.from({ length: 5 }, () => daemon.get("/layout.tosc").catch((error) => error));
    assert.equal((await Promise.race(answers)).status, 503);
    await daemon.stop();
    assert.equal((await Promise.all(answers)).filter((answer) => answer.status === 200).length, 0);
  });
});

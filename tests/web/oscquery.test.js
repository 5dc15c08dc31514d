// OSCQuery, through npm's oscquery and ws.
import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import { DiscoveredService } from "oscquery";
import { Daemon, assertNear, built, eventually, rigOfSize, run } from "./support.js";

const LABEL = `</script>"\\ é &`;
const RIG = `name = rack
[channel left]
label = ${LABEL}
stage wait = delay time=96smp
stage eq = allpass2 freq=200 q=0.9
[channel right]
stage fx = phaser shape=manual
`;

const leaves = (node) => (node.TYPE ? [node] : []).concat(Object.values(node.CONTENTS ?? {}).flatMap(leaves));
const notices = (socket) => socket.texts.map(({ COMMAND, DATA }) => `${COMMAND} ${DATA}`);

test("an OSCQuery client reads types, ranges and values", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const service = new DiscoveredService("127.0.0.1", daemon.port);
  await service.update();
  assert.equal(service.hostInfo.name, "rack");
  assert.equal(service.hostInfo.oscPort, daemon.port);
  assert.equal(service.hostInfo.extensions.LISTEN, true);
  const value = (address) => service.resolvePath(address).getValue(0);
  assert.equal(value("/ch/left/eq/freq"), 200);
  assert.equal(value("/ch/left/wait/time"), 2);
  assert.equal(value("/ch/left/label"), LABEL);
  assert.equal(value("/ch/right/fx/shape"), 2);
  assert.equal(value("/label/left/eq/freq"), "200 Hz");
  assertNear(value("/fader/left/eq/freq"), 1 / 3, 1e-9);

  const { TYPE, RANGE, UNIT, ACCESS } = await daemon.json("/ch/left/eq/freq");
  assert.deepEqual([TYPE, RANGE, UNIT, ACCESS], ["f", [{ MIN: 1, MAX: 192000 }], ["time.hz"], 3]);
});

test("the tree lists every value, with the type that OSC answers with", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const root = await daemon.json("/");
  const socket = await daemon.socket(t);
  const values = leaves(root.CONTENTS.ch);
  socket.osc("/rig/paths");
  for (const { FULL_PATH } of values) socket.osc(FULL_PATH);
  await eventually(() => socket.heard(values.at(-1).FULL_PATH).length > 0);
  const paths = socket.heard("/reply")[0].split("\n").filter(Boolean);
  assert.deepEqual(
    values.map((node) => node.FULL_PATH),
    paths.map((valuePath) => `/ch/${valuePath}`),
  );
  for (const { FULL_PATH, TYPE, VALUE } of values)
    assert.deepEqual(socket.heard(FULL_PATH), TYPE === "f" ? VALUE.map(Math.fround) : VALUE);
  for (const node of leaves(root)) assert.deepEqual(await daemon.json(node.FULL_PATH), node);

  // Every command that it lists is one that the daemon knows.
  const commands = leaves(root).filter(
    ({ FULL_PATH, ACCESS }) => ACCESS === 2 && !/^\/(nudge|preset\/load)\//.test(FULL_PATH),
  );
  for (const { FULL_PATH } of commands) socket.request(FULL_PATH);
  await eventually(() => socket.heard("/done").length + socket.heard("/failed").length === commands.length);
  socket.request("/no/such");
  await eventually(() => socket.packets.some(({ args }) => args[1] === "/no/such"));
  const unknown = socket.heard("/failed").filter((reason) => /unknown address|no such address/.test(reason));
  assert.equal(unknown.length, 1, unknown.join("\n"));
});

test("attributes are answered one at a time, with the proposal's status codes", async (t) => {
  const daemon = await Daemon.start(t, `${RIG}stage gain = allpass1 freq=50\n`);
  assert.deepEqual(await daemon.json("/ch/left/eq/q?VALUE"), { VALUE: [0.9] });
  assert.deepEqual(Object.keys((await daemon.json("/ch/?CONTENTS")).CONTENTS), ["left", "right"]);
  assert.equal((await daemon.json("/any/path?HOST_INFO")).NAME, "rack");
  const both = await daemon.json("/ch/right/gain");
  assert.deepEqual([both.VALUE, both.CONTENTS.freq.VALUE], [[0], [50]]);
  const statuses = {
    "/ch/middle": 404,
    "/ch/left/eq/freq/more": 404,
    "/fader/left/label": 404,
    "/preset/load/absent": 404,
    "/page/../../etc/passwd": 404,
    [`/ch/${"x".repeat(2000)}`]: 404,
    "/preset/load/phaser-4": 200,
    "/ch/left/gain?COLOUR": 400,
    "/nudge/left/gain?VALUE": 204,
    "/ch/left?TYPE": 204,
  };
  for (const [target, status] of Object.entries(statuses))
    assert.equal((await daemon.get(target)).status, status, target);
  assert.equal((await daemon.get("/", {}, "POST")).status, 405);
  assert.equal((await daemon.get("/?HTML", {}, "HEAD")).status, 200);
});

test("a browser gets the page, and each of its files as it is in the source", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const folder = "daemon/web/page";
  for (const answer of [await daemon.get("/?HTML"), await daemon.get("/", { Accept: "text/html,*/*" })]) {
    assert.deepEqual(answer.body, fs.readFileSync(`${folder}/index.html`));
    assert.match(answer.headers["content-security-policy"], /default-src 'self'.*frame-ancestors 'none'/);
  }
  for (const name of fs.readdirSync(folder).filter((file) => file !== "messages.js"))
    assert.deepEqual((await daemon.get(`/page/${name}`)).body, fs.readFileSync(`${folder}/${name}`));
});

test("the layout that it serves is apdesign's", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const file = path.join(daemon.folder, "rig.tosc");
  await run(built("apdesign"), ["touchosc", "-c", daemon.configPath, "-o", file]);
  assert.deepEqual((await daemon.get("/layout.tosc")).body, fs.readFileSync(file));
});

test("LISTEN follows a value whoever sets it, until IGNORE", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const socket = await daemon.socket(t);
  for (const address of ["/ch/left/eq/freq", "/label/left/eq/freq", "/ch/left/gain", "/fader/left/wait/time"])
    socket.command("LISTEN", address);
  await socket.sync();
  await daemon.apctl("save", "start");
  await daemon.apctl("set", "left/eq/freq", "85", "left/eq/q", "2");
  await eventually(() => assert.deepEqual(socket.heard("/label/left/eq/freq"), ["85 Hz"]));
  await daemon.apctl("remove", "left/eq");
  await daemon.apctl("load", "start");
  await eventually(() => assert.deepEqual(socket.heard("/ch/left/eq/freq"), [85, 200]));

  // The fader goes by the cube root, and `max` is its top.
  await daemon.apctl("set", "left/wait/max", "16");
  await eventually(() => assert.deepEqual(socket.heard("/fader/left/wait/time"), [0.5]));

  socket.command("IGNORE", "/ch/left/eq/freq");
  await socket.sync();
  await daemon.apctl("set", "left/eq/freq", "90");
  await daemon.apctl("set", "left/gain", "-3");
  await eventually(() => assert.deepEqual(socket.heard("/ch/left/gain"), [-3]));
  assert.deepEqual([socket.heard("/ch/left/eq/freq"), socket.heard("/ch/left/eq/q")], [[85, 200], []]);
});

test("a client sets values by OSC, and hears only the end of its own drag", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const socket = await daemon.socket(t);
  socket.command("LISTEN", "/ch/left/gain");
  for (let i = 1; i <= 100; i++) socket.osc("/ch/left/gain", -i);
  await eventually(() => socket.heard("/ch/left/gain").at(-1) === -100);
  assert.ok(socket.heard("/ch/left/gain").length < 5);
  assert.equal(await daemon.value("left/gain"), -100);
  socket.osc("/ch/left/gain", 99);
  await eventually(() => assert.match(socket.heard("/error")[0], /gain is 99 dB/));
});

test("a subscription over the WebSocket ends with its connection", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const socket = await daemon.socket(t);
  socket.osc("/subscribe");
  await eventually(() => socket.heard("/label/left/eq/freq")[0] === "200 Hz");
  await daemon.apctl("set", "left/eq/freq", "85");
  await eventually(() => socket.heard("/ch/left/eq/freq").at(-1) === 85);
  assert.match(await daemon.apctl("status"), /^subscribers +1$/m);
  socket.terminate();
  await eventually(async () => assert.match(await daemon.apctl("status"), /^subscribers +0$/m));
});

test("clients are told when stages, channels and presets come and go", async (t) => {
  const daemon = await Daemon.start(t, RIG);
  const socket = await daemon.socket(t);
  const told = (notice) => eventually(() => assert.ok(notices(socket).includes(notice), notice));
  await daemon.apctl("add", "right/new", "allpass1", "freq=50");
  await told("PATH_ADDED /ch/right/new");
  await told("PATH_CHANGED /fader/right");
  await daemon.apctl("remove", "left/eq");
  await told("PATH_REMOVED /ch/left/eq");
  await daemon.apctl("save", "mine");
  await told("PATH_CHANGED /preset/load");
  daemon.reload("name = rack\n[channel left]\n");
  await told("PATH_REMOVED /ch/right");
  daemon.reload(`name = rack\n${rigOfSize(40, 1)}`);
  await told("PATH_CHANGED /");
});

test("the largest rig's tree is sound JSON, even if it is edited on the way", async (t) => {
  const daemon = await Daemon.start(t, rigOfSize(256, 64));
  const reader = await daemon.connect(t);
  reader.write("GET /label HTTP/1.1\r\nHost: localhost\r\n\r\n");
  await eventually(() => reader.readableLength > 0);
  await daemon.apctl("remove", "c255/s0");
  await daemon.apctl("remove", "c0/s0");
  const { CONTENTS } = JSON.parse(
    Buffer.concat(await reader.toArray())
      .toString()
      .split("\r\n\r\n")[1],
  );
  assert.equal(Object.keys(CONTENTS).length, 256);
  assert.deepEqual(CONTENTS.c255.CONTENTS.s63.CONTENTS.freq.VALUE, ["163 Hz"]);
  // So the start was sent before the edits, and the end was not made until it was read.
  assert.deepEqual(["s0" in CONTENTS.c0.CONTENTS, "s0" in CONTENTS.c255.CONTENTS], [true, false]);
});

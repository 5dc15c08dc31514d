// The page in Chromium, on a daemon that plays noise through JACK.
import assert from "node:assert/strict";
import fs from "node:fs";
import zlib from "node:zlib";
import test, { after, before } from "node:test";
import { Daemon, Studio, TIMEOUT_MS, assertNear, eventually, launchChromium, rigOfSize } from "./support.js";

const RIG = `[channel left]
input = player:out_0
output = recorder:in_0
stage wait = delay time=1
[channel right]
input = player:out_1
output = recorder:in_1
`;
const DESKTOP = { viewport: { width: 1280, height: 800 } };
const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };

let browser, studio;
before(async () => {
  studio = new Studio();
  browser = await launchChromium();
});
after(() => Promise.all([browser?.close(), studio.close()]));

/** A script error, a breach of the page's policy or a request to anywhere else fails the test. */
async function open(t, rig, { device = DESKTOP, silent = false } = {}) {
  const context = await browser.newContext(device);
  const daemon = await Daemon.start(t, rig, silent ? undefined : studio);
  const faults = [];
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  const page = await context.newPage();
  page.setDefaultTimeout(TIMEOUT_MS);
  page.on("pageerror", (error) => faults.push(error));
  page.on(
    "console",
    (message) => /Content Security|Failed to load/.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => request.url().startsWith(daemon.url) || faults.push(request.url()));
  await page.goto(daemon.url);
  await page.locator(".strip:visible").first().waitFor();
  const control = (name) => page.locator(`[aria-label="${name}"]`);
  const shows = (name, text) =>
    eventually(async () => assert.equal(await control(`${name} value`).inputValue(), text));
  return { daemon, page, control, shows };
}

const hears = (gain, lag) =>
  eventually(async () => {
    const [left] = await studio.hear();
    assertNear(left.gain, gain, 1e-4);
    assert.equal(left.lag, lag);
  });

/** The figures above a plot: the frequency, A, B and their difference. */
async function readout(page, title) {
  const texts = await page
    .locator("#plots .plot", { hasText: title })
    .locator(".readout > span")
    .allTextContents();
  return texts.map((text) => parseFloat(text.replace(/^(B−A|A|B) /, "").replace("−", "-")));
}

test("mouse, keyboard and typed values are heard in JACK", async (t) => {
  const { daemon, page, control, shows } = await open(t, RIG);
  await hears(1, 48);
  await eventually(async () =>
    assertNear(
      Number(await control("left output level").getAttribute("aria-valuenow")),
      20 * Math.log10(0.25),
      0.2,
    ),
  );

  await control("left gain").click(); // Its middle, between -60 and +6 dB.
  await eventually(async () => assertNear(await daemon.value("left/gain"), -27, 0.5));
  await hears(10 ** ((await daemon.value("left/gain")) / 20), 48);
  await page.keyboard.press("End");
  await hears(10 ** (6 / 20), 48);

  await control("left gain value").fill("0");
  await control("left wait time value").fill("400");
  await page.keyboard.press("Escape");
  await control("left wait time value").fill("0,6864 m");
  await page.keyboard.press("Enter");
  await hears(1, 96);
  await control("left wait time +1 ms").click();
  await control("left invert").press("Space");
  await hears(-1, 144);

  await control("left gain value").fill("99");
  await page.keyboard.press("Enter");
  await page.getByText("gain is 99 dB").waitFor();
  await shows("left gain", "0 dB");
});

test("a change by OSC moves the control, and the plots follow the formula", async (t) => {
  const { daemon, page, control, shows } = await open(t, `${RIG}stage eq = allpass2 freq=20 q=2\n`, {
    silent: true,
  });
  await page.getByText("Waiting for JACK").waitFor();
  await daemon.apctl("set", "right/eq/freq", "200", "right/mute", "yes");
  await shows("right eq freq", "200 Hz");
  assert.equal(await control("right eq freq").inputValue(), "333");
  await eventually(async () => (await control("right mute").getAttribute("aria-pressed")) === "true");

  // The analogue prototype is within 0.01 degrees of the filter here. The read-out rounds the frequency.
  await eventually(async () => {
    const [hz, a, b, difference] = await readout(page, "Phase");
    const x = hz / 200;
    const allpass = (-2 * Math.atan2(x / 2, 1 - x * x) * 180) / Math.PI;
    assertNear(a, -360 * hz * 1e-3, 1);
    assertNear(b, allpass, 1);
    assertNear(difference, allpass + 360 * hz * 1e-3, 1.5);
    const [, delayA, delayB] = await readout(page, "Group delay");
    assert.equal(delayA, 1);
    assertNear(delayB, (1000 * (1 + x * x)) / (2 * Math.PI * 200 * ((1 - x * x) ** 2 + (x * x) / 4)), 0.03);
  });
  await page.click("#show-a");
  await page.click("#show-b");
  assert.equal((await readout(page, "Phase")).length, 2);
});

test("a fader that is held stays under the finger, then shows the truth", async (t) => {
  const { daemon, page, control, shows } = await open(t, RIG, { silent: true });
  await control("left gain").hover();
  await page.mouse.down();
  const held = await control("left gain").inputValue();
  await eventually(async () => (await daemon.value("left/gain")) < -20);
  await daemon.apctl("set", "left/gain", "6");
  await shows("left gain", "6 dB");
  assert.equal(await control("left gain").inputValue(), held);
  await page.mouse.up();
  await eventually(async () => (await control("left gain").inputValue()) === "1000");
});

test("stages are added and removed, and presets saved and loaded", async (t) => {
  const { daemon, page, control, shows } = await open(t, RIG);
  await control("Add a stage to left").click();
  const add = page.locator("#add");
  await add.getByLabel("Type").selectOption("general");
  await add.getByLabel("coeffs").fill("1 2");
  await add.getByRole("button", { name: "Add" }).click();
  await add.getByText(/unit circle|unstable/).waitFor();
  await add.getByLabel("Type").selectOption("delay");
  await add.getByLabel("time", { exact: true }).fill("10 smp");
  await page.keyboard.press("Enter");
  await hears(1, 58);

  await page.click("#open-presets");
  await control("Name to save as").fill("mine");
  await page.keyboard.press("Enter");
  await page.getByText("Saved mine").waitFor();
  await control("Remove left wait").click();
  await control("Really remove left wait").click();
  await hears(1, 10);
  await control("left wait time").waitFor({ state: "detached" });
  await page.click("#open-presets");
  await control("Load mine").click();
  await hears(1, 58);
  await shows("left wait time", "1 ms");

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("TouchOSC").click()]);
  assert.equal(download.suggestedFilename(), "allpassd.tosc");
  const layout = zlib.inflateSync(fs.readFileSync(await download.path())).toString();
  assert.ok(layout.includes("/fader/left/delay/time") && layout.includes("/preset/load/mine"));

  await daemon.apctl("add", "right/slow", "phase-eq", "curve=200:3 2000:1");
  await eventually(async () => (await readout(page, "Group delay"))[2] > 0.5);
});

test("Align shows before and after, and the outputs then match", async (t) => {
  const { page, control } = await open(t, RIG);
  await eventually(async () => (await studio.hear())[1].lag === 37);
  await page.click("#open-align");
  await control("Listening time").selectOption("2 s");
  await page.getByText("Listen and align").click();
  await page.getByText("Aligned left and right").waitFor();
  const figure = async (kind) => parseFloat(await page.locator(`.figures .${kind}`).first().textContent());
  assert.ok((await figure("before")) > 60 && (await figure("after")) < 3);
  assert.ok((await page.locator("#align .trace.after").first().getAttribute("d")).length > 100);
  await eventually(async () => {
    const [left, right] = await studio.hear();
    assert.equal(left.lag, right.lag);
    assertNear(left.gain, right.gain, 0.02);
  });
  await eventually(async () => parseFloat(await page.textContent("#correlation output")) > 0.95);
});

test("it shows when it is cut off, and comes back by itself", async (t) => {
  const { daemon, page, control, shows } = await open(t, RIG, { silent: true });
  const banner = page.locator("#offline");
  await daemon.stop();
  await banner.waitFor();
  assert.equal(await page.locator("#desk").evaluate((desk) => desk.inert), true);
  daemon.configure(`${RIG}gain = -5\n[channel extra]\n`);
  await daemon.launch();
  await banner.waitFor({ state: "hidden" });
  await shows("right gain", "-5 dB");
  await shows("extra gain", "0 dB");

  // As when a tablet walks out of range: the connection stays open, and nothing comes.
  process.kill(daemon.pid, "SIGSTOP");
  await banner.waitFor();
  process.kill(daemon.pid, "SIGCONT");
  await banner.waitFor({ state: "hidden" });
  await control("extra mute").click();
  await eventually(async () => (await daemon.value("extra/mute")) === 1);
});

test("labels stay text", async (t) => {
  const label = `<img src=x onerror="document.title='owned'"></option><b>&amp;`;
  const { daemon, page, shows } = await open(t, RIG, { silent: true });
  await daemon.apctl("set", "left/label", label);
  await shows("left label", label);
  await eventually(async () => (await page.locator("[data-channel=left] h2").textContent()).includes(label));
  assert.equal(await page.locator("#pick-a option").first().textContent(), label);
  assert.equal(await page.locator("main img, h2 b").count(), 0);
  assert.equal(await page.title(), "allpassd");
});

test("on a phone all fits, a tap moves no fader, and a drag moves it from where it is", async (t) => {
  const rig = `${RIG}label = ${"W".repeat(80)}\nstage ${"W".repeat(31)} = phaser\n`;
  const { daemon, page, control } = await open(t, rig, { device: PHONE, silent: true });
  await control(`right ${"W".repeat(31)} mix`).waitFor();
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const { x, y, width, height } = await control("left gain").boundingBox();
  assert.ok(height >= 44);

  const touches = await page.context().newCDPSession(page);
  const touch = (type, ...shares) =>
    touches.send("Input.dispatchTouchEvent", {
      type,
      touchPoints: shares.map((share) => ({ x: x + share * width, y: y + height / 2 })),
    });
  await page.touchscreen.tap(x + 0.1 * width, y + height / 2);
  await touch("touchStart", 0.6);
  for (const share of [0.4, 0.3, 0.2]) await touch("touchMove", share);
  await touch("touchEnd");
  // The first move only tells a drag from a tap. The rest is a fifth of 66 dB.
  await eventually(async () => assertNear(await daemon.value("left/gain"), -13.2, 0.3));
});

test("a big rig is shown a bank at a time", async (t) => {
  const { daemon, page, shows } = await open(t, rigOfSize(256, 4), { silent: true });
  await page.getByText("c248 – c255").click();
  await daemon.apctl("set", "c255/s3/freq", "1200");
  await shows("c255 s3 freq", "1.2 kHz");
  assert.equal(await page.locator(".strip").count(), 8);
  await page.reload();
  await shows("c255 s3 freq", "1.2 kHz");
});

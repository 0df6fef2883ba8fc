import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { runWorkload } from "../../../packages/lab/src/run/run.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";
import { afterTheFill } from "./support/run-hooks.js";

const WIDTHS = { laptop: 1280, phone: 360 };
let browser: Browser;

beforeAll(async () => {
  const candidates = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!executablePath) throw new Error("install chromium, or set CHROMIUM to its path");
  browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
});
afterAll(() => browser?.close());

/** Opens a report, and expects it to fetch nothing, complain of nothing, fit the screen and be legible. */
async function view(path, width) {
  const page = await browser.newPage({ viewport: { width, height: 800 }, offline: true });
  const events = [];
  page.on("request", (request) => events.push(request.url()));
  page.on("console", (message) => events.push(message.text()));
  page.on("pageerror", (error) => events.push(error.message));
  await page.goto(pathToFileURL(path).href);
  expect(events).toEqual([pathToFileURL(path).href]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  expect(await page.locator("figure svg:visible").count()).toBe(await page.locator("figure .wide").count());
  const illegible = await page.locator("svg:visible text").evaluateAll((labels) =>
    labels
      .filter((label) => {
        const { left, right } = label.getBoundingClientRect();
        const { a, b } = label.getScreenCTM();
        return label.textContent && (left < 0 || right > innerWidth || Math.hypot(a, b) * 12 < 10);
      })
      .map((label) => label.textContent),
  );
  expect(illegible).toEqual([]);
  return page;
}

test("the report shows a run's own figures on a laptop and on a phone, with no network", async () => {
  const faults = [
    { kind: "bad-block", block: 9 },
    { kind: "erase-fail", block: 20 },
    { kind: "stuck-byte", block: 5, column: 17, value: 255 },
  ] as const;
  const config = { blocks: 128, readPercent: 20, ops: 9000, faults, faultsFile: "faults.json" };
  const result = await runWorkload(
    config,
    afterTheFill((chip) => chip.flipBits(0, 30, 5, [7])),
  );
  const report = scratchFile("report.html");
  await nandlab("report", scratchFile("result.json", result), "--report", report);
  for (const width of Object.values(WIDTHS)) {
    const page = await view(report, width);
    const lead = await page.locator("#lead").innerText();
    expect(lead).toContain(`programmed ${result.writeAmplification.toFixed(2)}`);
    expect(lead).toMatch(/for collection.*one in 1,000 took.*rated 100,000 cycles/s);
    expect(await page.locator(".warning").first().innerText()).toContain("never reached steady state");
    expect(await page.locator("h2").allInnerTexts()).toEqual([
      "Over time",
      "Latency",
      "Flash work",
      "Wear",
      "Bit errors",
      "Cache pipeline",
      "Repeat this run",
    ]);
    expect(await page.locator('#over-time svg:visible [aria-label="line"] path').count()).toBe(3);
    expect(await page.locator('#latency svg:visible [aria-label="line"] path').count()).toBe(2);
    expect(await page.locator("#wear svg:visible rect").count()).toBe(128 + 2);
    expect(await page.locator("#wear svg:visible circle").count()).toBe(1);
    expect(await page.locator("#bit-errors svg:visible").count()).toBe(2);
    expect(await page.locator("#cache-pipeline svg:visible").textContent()).toContain("C0h");
    expect(await page.locator(".command").innerText()).toBe(result.command);
  }
});

test("markup in a trace's name stays text, in a report and in a comparison", async () => {
  const name = `<img src=x onerror=console.log(1)>"'&amp;.trace`;
  const trace = scratchFile(name, "1 0 0 8 0\n2000000 0 0 8 1\n");
  const line = "run --blocks 64 --fidelity timing";
  const [report, comparison] = [scratchFile("report.html"), scratchFile("comparison.html")];
  const results = [
    await nandlabJson(line, "--trace", trace, "--report", report),
    await nandlabJson(line, "--ops", 3000),
  ];
  await nandlab(
    "report",
    results.map((result) => scratchFile("r.json", result)),
    "--report",
    comparison,
  );
  for (const width of Object.values(WIDTHS)) {
    for (const path of [report, comparison]) {
      const page = await view(path, width);
      expect(await page.locator("img, script").count()).toBe(0);
      expect(await page.locator("header").innerText()).toContain(name);
    }
  }
});

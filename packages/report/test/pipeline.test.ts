import { NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { parseHTML } from "linkedom";
import { expect, test } from "vitest";
import { decodePipeline } from "../../lab/src/run/pipeline.js";
import { BusTap } from "../../lab/src/stack/bus-tap.js";
import { statusTable } from "../src/charts/pipeline-chart.js";

const data = new Uint8Array(2112);
const pages = (count, die = 0) =>
  Array.from({ length: count }, (_, page) => ({ die, block: 5, page, data, outcome: "pending" }));
const lane = ({ spans }, name, die = 0) => spans.filter((span) => span.lane === name && span.die === die);

function watch(options, work) {
  const chip = new NandChip({ blocks: 16, ...options });
  const tap = new BusTap(chip.bus);
  const driver = new NandDriver(tap);
  const events = tap.capture(100);
  work(driver);
  return { chip, events, pipeline: decodePipeline(events, chip) };
}

test("a failure in the second page shows on the timeline only after the third is loaded", () => {
  const faults = [{ kind: "program-fail", block: 5, page: 1 }];
  const { pipeline } = watch({ faults }, (driver) => driver.programRun(pages(4)));
  expect(lane(pipeline, "bus").map(({ block, page, confirm }) => [block, page, confirm])).toEqual([
    [5, 0, 0x15],
    [5, 1, 0x15],
    [5, 2, 0x15],
    [5, 3, 0x10],
  ]);
  expect(pipeline.statuses.map(({ value }) => value & 0xe2)).toEqual([0xc0, 0xc0, 0xc2, 0xe0]);
  const { document } = parseHTML(statusTable(pipeline).markup);
  expect(
    [...document.querySelectorAll("td:last-child")].map((cell) => cell.textContent.replace(/ is still.*/, "")),
  ).toEqual(["Page 0", "Page 0 passed. Page 1", "Page 1 failed. Page 2", "Page 2 passed. Page 3 passed."]);
});

test("each page takes tPROG, also on a die that the host was not watching", () => {
  const writes = pages(4).flatMap((write) => [write, { ...write, die: 1 }]);
  const { chip, pipeline } = watch({ dies: 2 }, (driver) => driver.programRun(writes));
  for (const die of [0, 1]) {
    const programs = lane(pipeline, "array", die).slice(0, 2);
    expect(programs.map(({ startNs, endNs }) => endNs - startNs)).toEqual(Array(2).fill(chip.profile.timing.tProgNs));
    expect(lane(pipeline, "bus", die)[1].startNs).toBeLessThan(programs[0].endNs);
  }
});

test("where the host saw a busy time end, the timeline follows the bus and not the profile", () => {
  const { chip, events } = watch({}, (driver) => driver.programRun(pages(4)));
  const { description, profile } = chip;
  const wrong = {
    description,
    dies: 1,
    profile: { timing: { ...profile.timing, tProgNs: profile.timing.tProgNs * 0.8 } },
  };
  expect(lane(decodePipeline(events, wrong), "busy")).toEqual(lane(decodePipeline(events, chip), "busy"));
});

test("in a cache read the array reads the next page while the last goes out", () => {
  const reads = [3, 4, 5].map((page) => ({ page, data, restore: 0 }));
  const { pipeline } = watch({}, (driver) => driver.readPages(0, 5, reads, 3));
  expect(lane(pipeline, "array").map(({ page }) => page)).toEqual([3, 4, 5]);
  expect(lane(pipeline, "array")[1].endNs).toBeGreaterThan(lane(pipeline, "bus")[0].startNs);
});

test("the canary of a watch for resets is not drawn as a page, nor its status listed", () => {
  const [plain, watched] = [false, true].map((watches) => {
    const { pipeline } = watch({}, (driver) => {
      if (watches) driver.watchForResets();
      for (const write of pages(3)) driver.programRun([write]);
    });
    return [
      pipeline.spans.map(({ lane, work, page }) => [lane, work, page]),
      pipeline.statuses.map(({ value }) => value),
    ];
  });
  expect(watched).toEqual(plain);
});

test("watching the bus changes neither its time nor the chip's counts, and stops by itself", () => {
  const { chip, events } = watch({}, (driver) => {
    for (let block = 0; block < 8; block++) driver.programRun(pages(64).map((write) => ({ ...write, block })));
  });
  const plain = new NandChip({ blocks: 16 });
  const driver = new NandDriver(plain.bus);
  for (let block = 0; block < 8; block++) driver.programRun(pages(64).map((write) => ({ ...write, block })));
  expect([chip.bus.now(), chip.counters]).toEqual([plain.bus.now(), plain.counters]);
  expect(events.filter(({ kind }) => kind === "ready")).toHaveLength(100);
});

import { expect, test } from "vitest";
import { cutEverywhere, everyChange } from "./cut-points.js";
import { Rig, TINY, thrownBy, timingRig } from "./rig.js";

const stopCleanly = (rig) => rig.stop();

/** Each boot appends four pages to a ring in the device's second half. */
function logger(rig, end) {
  let boots = 0;
  return (count) => {
    for (let left = count; left > 0; left--, boots++) {
      for (let page = 0; page < 4; page++) rig.writePage((rig.pages >> 1) + ((4 * boots + page) % (rig.pages >> 1)));
      rig.sync();
      end(rig, boots);
      rig.powerCycle();
      rig.mount();
    }
  };
}

function halfFull(chip, options) {
  const rig = timingRig(chip, options);
  rig.ftl.trim((rig.pages >> 1) * 2048, (rig.pages >> 1) * 2048);
  return rig;
}

test.each([
  ["clean stops", {}, stopCleanly, 0.25, 0],
  ["clean stops and no quick boots", { quickBoots: false }, stopCleanly, 1.25, 0],
  ["cuts", {}, () => {}, 1.25, 1],
  ["every third boot cut", {}, (rig, boot) => boot % 3 > 0 && rig.stop(), 2, 4],
])("a logger with %s pays few erases, and counts them", (_name, options, end, erasesPerBoot, countError) => {
  const rig = halfFull({ blocks: 96 }, options);
  const boot = logger(rig, end);
  expect(rig.measure(() => boot(300)).erases / 300).toBeLessThanOrEqual(erasesPerBoot);
  expect(Math.max(...rig.eraseCountErrors().map(Math.abs))).toBeLessThanOrEqual(countError);
});

test("a stop's cost follows what has changed, and not the size of the map", () => {
  const rig = timingRig({ blocks: 512 });
  rig.churn(1);
  const whole = rig.measure(() => rig.stop()).programs;
  rig.mount();
  logger(rig, stopCleanly)(10);
  const stopAfter = (pages) => {
    rig.churn(pages / rig.pages);
    rig.sync();
    const { programs } = rig.measure(() => rig.stop());
    rig.mount();
    return programs;
  };
  expect(whole).toBeGreaterThan(30);
  expect(stopAfter(1)).toBe(1);
  expect(stopAfter(500)).toBeLessThan(whole / 4);
});

test.each([
  ["clean stops", stopCleanly],
  ["cuts", () => {}],
])("a logger with %s wears the whole chip out evenly", (_name, end) => {
  const rig = halfFull({ blocks: 48, endurance: 60, geometry: { pagesPerBlock: 16 } }, { spare: 0.4 });
  expect(thrownBy(() => logger(rig, end)(1e6)).code).toBe("read-only");
  const counts = Array.from({ length: 48 }, (_, block) => rig.chip.eraseCount(0, block));
  expect(counts.reduce((sum, count) => sum + count) / 48 / Math.max(...counts)).toBeGreaterThanOrEqual(0.85);
});

test("when stops have worn the first blocks, the checkpoint goes beyond them and is still found", () => {
  const rig = timingRig({ blocks: 2048, geometry: { pagesPerBlock: 4 } }, { wearSpread: 1, spare: 0.4 });
  rig.format();
  for (let block = 0; block < 192; block++) rig.ftl.engine.flash.blocks.eraseCount[block] += 6;
  rig.writePage(0);
  rig.stop();
  expect(rig.measure(() => rig.mount())).toMatchObject({ programs: 0, erases: 0 });
  const states = Array.from({ length: 2048 }, (_, block) => rig.ftl.blockInfo(0, block).state);
  expect(states.indexOf("checkpoint")).toBeGreaterThanOrEqual(192);
  expect(rig.ftl.health().livePages).toBe(1);
});

function afterShortBoots(boots, options) {
  const rig = new Rig({ ...TINY, blocks: 32 }, { spare: 0.55, ...options });
  rig.fill();
  rig.churn(1);
  logger(rig, stopCleanly)(boots);
  rig.stop();
  return rig;
}

function shortBoot(rig) {
  rig.mount();
  rig.writePage(1);
  rig.trim(10, 4);
  rig.stop();
}

function bootAgain(rig) {
  rig.stop();
  shortBoot(rig);
  rig.crash();
}

test.each([3, 12])("without quick boots, a cut anywhere in a short boot after %i others breaks no rule", (boots) => {
  expect(
    cutEverywhere(afterShortBoots(boots, { quickBoots: false }), shortBoot, bootAgain, everyChange),
  ).toBeGreaterThan(30);
});

test("with quick boots, a cut anywhere loses nothing, and only one early in the mark makes it be programmed again", () => {
  const base = afterShortBoots(12);
  const fork = base.fork.bind(base);
  base.fork = (image) => fork(image, { onViolation: "count" });
  const violations = [];
  const after = (rig) => {
    bootAgain(rig);
    violations.push(...rig.chip.violations.map(({ code }) => code));
  };
  expect(cutEverywhere(base, shortBoot, after, everyChange)).toBeGreaterThan(30);
  expect(new Set(violations)).toEqual(new Set(["program-torn-page"]));
  expect(violations.length).toBeLessThan(12);
});

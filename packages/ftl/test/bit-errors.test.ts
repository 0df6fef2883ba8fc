import { expect, test } from "vitest";
import { looksErased } from "../src/layout/blank-pages.js";
import { Geometry } from "../src/layout/geometry.js";
import { planPageLayout } from "../src/layout/page-layout.js";
import { Rig, SMALL, thrownBy } from "./rig.js";

const TOSHIBA = { profile: "toshiba-32mb", blocks: 96 };
const isRecord = (raw) => Buffer.from(raw.subarray(0, 4)).toString() === "NLFT";

function filled(chip = SMALL, options = {}) {
  const rig = new Rig(chip, options);
  rig.fill();
  return rig;
}

function finishBackgroundWork(rig) {
  while (rig.ftl.idle());
  rig.sync();
}

test.each([
  [SMALL, 4],
  [TOSHIBA, 2],
])("the strength follows the chip: %j corrects %i bits in a sector, and no more", (chip, eccBits) => {
  const rig = filled(chip);
  expect(rig.ftl.health().eccBits).toBe(eccBits);
  rig.flip(5, 100, eccBits);
  rig.expectSectors(5 * rig.sectorsPerPage, 1);
  expect(rig.ftl.counters.correctedBits).toBeGreaterThanOrEqual(eccBits);
  rig.flip(50, 100, eccBits + 2);
  expect(thrownBy(() => rig.readVersions(50 * rig.sectorsPerPage, 1)).code).toBe("unreadable");
});

test("too many bit errors never give wrong data", () => {
  const rig = filled(TOSHIBA);
  rig.stop();
  rig.mount({ readOnly: true });
  for (let page = 0; page < 300; page++) {
    rig.flip(page, 20 + rig.random(400), 3 + rig.random(6));
    expect(thrownBy(() => rig.readVersions(page, 1)).code).toBe("unreadable");
  }
});

test("an unreadable sector is an error for itself alone, also after it is moved, until it is written", () => {
  const rig = filled();
  const { block } = rig.flip(9, 1024 + 30, 40);
  const expectOnlySector38Lost = () => {
    expect(thrownBy(() => rig.readVersions(32, 12))).toMatchObject({ code: "unreadable", offsets: [38 * 512] });
    rig.expectSectors(0, 38);
    rig.expectSectors(39, rig.sectors - 39);
  };
  expectOnlySector38Lost();
  for (let write = 0; write < 3 * rig.pages; write++) rig.writePage(10 + rig.random(rig.pages - 10));
  rig.write(37, 1);
  rig.sync();
  expect(rig.locate(9).block).not.toBe(block);
  rig.powerCycle();
  rig.mount();
  expectOnlySector38Lost();
  expect(rig.ftl.check()).toEqual([expect.stringMatching(/sector at byte 19456 is lost/)]);
  rig.write(38, 1);
  expect(rig.ftl.check()).toEqual([]);
});

test("a damaged page in the middle of an open block is an error after a cut, not its older data", () => {
  const rig = filled();
  for (let page = 0; page < 5; page++) rig.writePage(page);
  rig.sync();
  rig.flip(2, 30, 40);
  rig.powerCycle();
  rig.mount();
  expect(thrownBy(() => rig.readVersions(8, 4)).offsets).toEqual([8 * 512]);
});

test("flipped bits in a header are corrected, and a page whose header is destroyed is still read and moved", () => {
  const rig = filled();
  rig.flip(3, 2049, 4);
  const { block } = rig.flip(40, 2049, 12);
  rig.verify();
  finishBackgroundWork(rig);
  expect(rig.locate(40).block).not.toBe(block);
  rig.crash();
  expect(rig.ftl.check()).toEqual([]);
});

test("no single page of the FTL's own is vital", () => {
  const base = new Rig(
    { blocks: 32, geometry: { pagesPerBlock: 8 }, faults: [{ kind: "bad-block", block: 2 }] },
    { spare: 0.5 },
  );
  base.fill();
  base.trim(40, 40);
  base.sync();
  base.churn(0.3, 10);
  base.stop();
  const records = [];
  base.eachRawPage((block, page, raw) => isRecord(raw) && records.push([block, page]));
  expect(records.length).toBeGreaterThan(20);
  const everyOtherByte = Array.from({ length: 1000 }, (_, index) => 16 * index + 16 * 55);
  for (const [block, page] of records) {
    const rig = base.fork();
    rig.chip.flipBits(0, block, page, everyOtherByte);
    rig.crash();
    rig.writePage(0);
    rig.sync();
    rig.crash();
    rig.churn(2);
    expect(rig.ftl.health().factoryBadBlocks).toBe(1);
    expect(rig.chip.eraseCount(0, 2)).toBe(0);
  }
});

test("data is moved when its corrections near the limit, and not before", () => {
  const rig = filled();
  const mild = rig.flip(5, 100, 2);
  const grave = rig.flip(500, 100, 3);
  rig.verify();
  finishBackgroundWork(rig);
  expect(rig.locate(5)).toEqual(mild);
  expect(rig.locate(500).block).not.toBe(grave.block);
  expect(rig.ftl.counters.programsByCause.refresh).toBe(15);
});

test("data is moved after many reads of its block, even if the host only reads", () => {
  const rig = filled(SMALL, { refreshAfterReads: 200 });
  rig.remount();
  const place = rig.locate(100);
  for (let read = 0; read < 199; read++) rig.expectSectors(400, 1);
  expect(rig.locate(100)).toEqual(place);
  for (let read = 0; read < 5; read++) rig.expectSectors(400, 1);
  rig.sync();
  expect(rig.locate(100).block).not.toBe(place.block);
});

test("data is moved when a restore flag rises", () => {
  const rig = filled();
  rig.stop();
  const driver = rig.driver();
  const read = driver.read.bind(driver);
  const place = rig.locate(100);
  driver.read = (die, block, ...rest) => read(die, block, ...rest) | (block === place.block ? 0x10 : 0);
  rig.driver = () => driver;
  rig.mount();
  rig.expectSectors(400, 1);
  finishBackgroundWork(rig);
  expect(rig.locate(100).block).not.toBe(place.block);
});

test("a failed read is retried at other levels, and each sector is taken from a level that reads it", () => {
  const rig = filled();
  rig.stop();
  const driver = rig.driver();
  const [read, setReadLevel] = [driver.read.bind(driver), driver.setReadLevel.bind(driver)];
  let level = 0;
  driver.setReadLevel = (die, next) => {
    level = next;
    setReadLevel(die, 0);
  };
  rig.driver = () => driver;
  rig.mount({ readOnly: true });
  driver.read = (die, block, page, target) => {
    const flags = read(die, block, page, target);
    if (level !== 2) target.fill(0, 100, 200);
    if (level !== 5) target.fill(0, 1600, 1700);
    return flags;
  };
  rig.expectSectors(0, 4);
  expect(rig.ftl.counters.readRetries).toBe(5);
  expect(level).toBe(0);
});

test("up to t flips in each sector is still erased, and data that is nearly all FFh is not", () => {
  const rig = new Rig(SMALL);
  const layout = planPageLayout(new Geometry(rig.chip.description, 1));
  const raw = new Uint8Array(2112).fill(0xff);
  for (let sector = 0; sector < 4; sector++) raw.fill(0xfe, sector * 512, sector * 512 + 4);
  expect(looksErased(raw, layout, 0)).toBe(true);
  raw[9] = 0x7f;
  expect(looksErased(raw, layout, 0)).toBe(false);

  const nearlyBlank = new Uint8Array(2048).fill(0xff).fill(0xfe, 7, 8);
  rig.ftl.write(0, nearlyBlank);
  rig.sync();
  rig.eachRawPage((block, page, stored) => {
    if (stored.every((byte) => byte === 0xff)) rig.chip.flipBits(0, block, page, [3, 900, 1800, 2700]);
  });
  rig.powerCycle();
  // Had the blank blocks not been recognised, recovery would have erased them all.
  expect(rig.measure(() => rig.mount()).erases).toBeLessThan(6);
  const back = new Uint8Array(2048);
  rig.ftl.read(0, back);
  expect(back).toEqual(nearlyBlank);
});

import { NandDriver } from "@nandlab/driver";
import { Ftl } from "@nandlab/ftl";
import { expect, test } from "vitest";
import { everyChange } from "./cut-points.js";
import { Rig, SMALL, seeded, TINY } from "./rig.js";

function usedTiny(stop) {
  const rig = new Rig(TINY, { spare: 0.5 });
  rig.fill();
  rig.churn(2);
  rig.trim(8, 20);
  rig.sync();
  stop(rig);
  return rig;
}

/** Mounts after a format that was cut, and holds the chip to whichever volume it shows. */
function mountEither(rig, oldPages) {
  try {
    rig.mount();
  } catch (error) {
    expect(error.code).toBe("not-formatted");
    return "none";
  }
  const isOld = rig.ftl.sizeBytes === oldPages * rig.ftl.pageBytes;
  if (!isOld) rig.expectEmptyVolume();
  rig.verify();
  for (let page = 0; page < 4; page++) rig.writePage(page);
  rig.sync();
  rig.crash();
  return isOld ? "old" : "new";
}

test.each([
  ["a clean stop", (rig) => rig.stop()],
  ["a cut", (rig) => rig.powerCycle()],
])("a format after %s, cut anywhere, leaves the old volume, the new or none, and later writes hold", (_name, stop) => {
  const base = usedTiny(stop);
  base.options = { spare: 0.6 };
  const image = base.chip.save();
  const seen = new Set();
  const points = everyChange(base.fork(image), (rig) => rig.format());
  for (const ns of points) {
    const rig = base.fork(image);
    if (rig.cutDuring(ns, () => rig.format())) seen.add(mountEither(rig, base.pages));
  }
  expect(seen).toEqual(new Set(["old", "none", "new"]));
});

test("format after format, each cut, never brings back a damaged old volume", () => {
  const base = usedTiny((rig) => rig.powerCycle());
  base.options = { spare: 0.6 };
  const probe = base.fork();
  const { ns } = probe.measure(() => probe.format());
  for (let seed = 0; seed < 40; seed++) {
    const [rig, random] = [base.fork(), seeded(seed)];
    for (let left = 4; left > 0; left--) if (!rig.cutDuring(ns / 3 + random(ns), () => rig.format())) rig.powerCycle();
    mountEither(rig, base.pages);
    rig.format();
    rig.crash();
    expect(rig.ftl.health().livePages).toBe(0);
  }
});

function expectUsable(rig, retired = 0) {
  rig.format();
  rig.fill();
  rig.churn(1);
  rig.crash();
  rig.remount();
  expect(rig.ftl.check()).toEqual([]);
  expect(rig.ftl.health()).toMatchObject({ blocksRetired: retired, readOnly: false });
}

test.each([
  ["a smaller volume", (rig) => Ftl.format(rig.driver(), { spare: 0.7 })],
  ["a larger volume", (rig) => Ftl.format(rig.driver(), { spare: 0.3 })],
  ["a volume on one die of two", (rig) => Ftl.format(new NandDriver(rig.chip.bus, { dies: 1 }), { spare: 0.5 })],
  ["a volume without payload", (rig) => Ftl.format(rig.driver(), { spare: 0.5, payload: false })],
  [
    "a volume on fewer blocks",
    (rig) =>
      Ftl.format(new NandDriver(rig.chip.bus, { description: { ...rig.chip.description, blocks: 22 } }), {
        spare: 0.5,
      }),
  ],
])("format works over %s", (_name, formatOther) => {
  for (const stopsCleanly of [true, false]) {
    const rig = new Rig({ ...TINY, blocks: 32, dies: 2 }, { spare: 0.5 }, { format: false });
    const other = formatOther(rig);
    for (let round = 0; round < 3; round++) other.write(0, new Uint8Array(other.sizeBytes).fill(round));
    if (stopsCleanly) other.close();
    rig.powerCycle();
    expectUsable(rig);
  }
});

test.each([
  ["random bytes", (random) => () => random(256)],
  ["zeros", () => () => 0],
  ["text with blank spare areas", () => (_, index) => (index % 1072 < 1024 ? 97 + (index % 26) : 0xff)],
])("format works on a chip full of %s, and still leaves the factory's bad block alone", (_name, bytes) => {
  const rig = new Rig(
    { ...TINY, blocks: 40, faults: [{ kind: "bad-block", block: 9 }] },
    { spare: 0.5 },
    { format: false },
  );
  const byte = bytes(seeded(1));
  for (let block = 0; block < 40; block++) {
    if (block !== 9) rig.chip.restoreBlock(0, block, Uint8Array.from({ length: 8 * 1072 }, byte));
  }
  expectUsable(rig);
  expect(rig.ftl.health().factoryBadBlocks).toBe(1);
  expect(rig.chip.eraseCount(0, 9)).toBe(0);
});

test("format takes back the retired blocks that now pass, and no others", () => {
  const rig = new Rig({ ...SMALL, blocks: 64, faults: [{ kind: "erase-fail", block: 7 }] }, { spare: 0.4 });
  rig.chip.addFault({ kind: "program-fail", rate: 0.004 });
  expect(() => {
    for (;;) rig.churn(1);
  }).toThrow(expect.objectContaining({ code: "read-only" }));
  expect(rig.ftl.health().blocksRetired).toBeGreaterThan(10);
  rig.chip.addFault({ kind: "program-fail", rate: 0 });
  rig.powerCycle();
  expectUsable(rig, 1);
});

test("format finds blocks that work when every free one has gone bad", () => {
  const rig = new Rig({ ...SMALL, blocks: 64 }, { spare: 0.4 });
  rig.fill();
  rig.churn(1);
  const bad = [...new Array(64).keys()].filter((block) => rig.ftl.blockInfo(0, block).state !== "closed");
  for (const block of bad) rig.chip.addFault({ kind: "program-fail", block });
  expect(() => rig.churn(1)).toThrow(expect.objectContaining({ code: "chip-failing" }));
  rig.crash();
  expectUsable(rig, bad.length);
});

import { expect, test } from "vitest";
import { Rig, SMALL, TINY, thrownBy } from "./rig.js";

/** Format, host writes, collection, trims, a clean stop, and a recovery. */
function everyKindOfWork(rig) {
  rig.format();
  rig.fill();
  rig.churn(1);
  rig.trim(10, 9);
  rig.remount();
  rig.churn(0.2);
  rig.crash();
  rig.sync();
}

test.each([
  ["program-fail", "programs"],
  ["erase-fail", "erases"],
])(
  "a %s at the k-th operation, for every k, loses nothing and, as it does not repeat, costs no block",
  (kind, counter) => {
    const clean = new Rig(TINY, { spare: 0.55 }, { format: false });
    const { [counter]: operations, erases: cleanErases } = clean.measure(() => everyKindOfWork(clean));
    let examined = 0;
    for (let nth = 1; nth <= operations; nth++) {
      const rig = new Rig({ ...TINY, faults: [{ kind, nth }] }, { spare: 0.55 }, { format: false });
      examined += Number(rig.measure(() => everyKindOfWork(rig)).erases > cleanErases);
      rig.crash();
      expect(rig.ftl.check(), `operation ${nth}`).toEqual([]);
      expect(rig.ftl.health().blocksRetired, `operation ${nth}`).toBe(0);
    }
    // An examination costs erases, unless the cut comes first.
    expect(examined).toBeGreaterThanOrEqual(0.9 * operations);
  },
);

test("a failed page is laid to its own block, and no other is blamed", () => {
  const rig = new Rig({ ...SMALL, faults: [{ kind: "program-fail", block: 7, page: 14 }] });
  rig.fill();
  rig.verify();
  expect(rig.ftl.health().blocksRetired).toBe(1);
  expect(rig.ftl.blockInfo(0, 7)).toMatchObject({ state: "retired", validPages: 0 });
});

test("the chip's count of programs is the sum of the causes", () => {
  const faults = [
    { kind: "program-fail", rate: 0.0004 },
    { kind: "erase-fail", rate: 0.003 },
    { kind: "stuck-byte", rate: 0.02 },
  ];
  const rig = new Rig({ ...SMALL, faults }, { spare: 0.4, wearSpread: 2, refreshAfterReads: 20 });
  rig.fill();
  rig.powerCycle();
  const { programs } = rig.measure(() => {
    rig.mount();
    for (let request = 0; request < 3000; request++) rig.anyRequest();
    rig.churn(4, 50);
    rig.stop();
  });
  expect(Object.entries(rig.ftl.counters.programsByCause).filter(([, count]) => count === 0)).toEqual([]);
  expect(rig.programs()).toBe(programs);
});

test("format and mount work with blocks 0 and 1 bad, whose marks are never erased", () => {
  const faults = [0, 1, 23].map((block) => ({ kind: "bad-block", block }));
  const rig = new Rig({ ...TINY, faults }, { spare: 0.6 }, { format: false });
  everyKindOfWork(rig);
  everyKindOfWork(rig);
  expect(rig.ftl.health()).toMatchObject({ factoryBadBlocks: 3, blocksRetired: 0 });
  expect([0, 1, 23].map((block) => rig.chip.eraseCount(0, block))).toEqual([0, 0, 0]);
});

test.each(["erase-fail", "program-fail"])(
  "a cluster of %s blocks among the last unused ones does not end the life",
  (kind) => {
    const faults = Array.from({ length: 20 }, (_, index) => ({ kind, block: 108 + index }));
    const rig = new Rig({ ...SMALL, faults }, { spare: 0.4, separation: false });
    rig.fill();
    rig.churn(2);
    rig.verify();
    expect(rig.ftl.health()).toMatchObject({ blocksRetired: 20, readOnly: false });
  },
);

test("a full device with the smallest spare takes 20 overwrites", () => {
  const rig = new Rig({ ...TINY, blocks: 48 }, { spare: 0.281 });
  expect(rig.ftl.health().spareBlocksLeft).toBe(0);
  rig.fill();
  for (let round = 0; round < 20; round++) {
    rig.churn(1);
    if (round % 2) rig.crash();
    else rig.remount();
  }
  rig.verify();
});

test.each([1, 2])("when failures in collection use up the spare of %i dies, all data stays readable", (dies) => {
  for (let seed = 0; seed < 10; seed++) {
    const rig = new Rig({ ...TINY, blocks: 48, dies, seed }, { spare: 0.45 });
    rig.fill();
    rig.chip.addFault({ kind: "program-fail", rate: 0.002 });
    rig.chip.addFault({ kind: "erase-fail", rate: 0.01 });
    const wearOut = () => {
      for (;;) {
        rig.churn(0.02);
        rig.sync();
      }
    };
    expect(thrownBy(wearOut).code).toBe("read-only");
    rig.verify();
    rig.crash();
    expect(rig.ftl.health()).toMatchObject({ readOnly: true, spareBlocksLeft: 0 });
    expect(thrownBy(() => rig.ftl.trim(0, 1024)).code).toBe("read-only");
    rig.remount();
    rig.verify();
  }
});

test.each(["program-fail", "erase-fail"])("when every operation ends in %s, synced data stays readable", (kind) => {
  const rig = new Rig(TINY, { spare: 0.5 });
  rig.fill();
  rig.chip.addFault({ kind, rate: 1 });
  expect(thrownBy(() => rig.churn(1)).code).toBe("chip-failing");
  expect(thrownBy(() => rig.sync()).code).toBe("chip-failing");
  rig.crash();
  expect(rig.ftl.health()).toMatchObject({ readOnly: true, blocksRetired: 0 });
});

test("a new format keeps the wear, the retired blocks and the bad bytes", () => {
  const faults = [
    { kind: "erase-fail", block: 4 },
    { kind: "stuck-byte", block: 6, column: 9, value: 0x0f },
  ];
  const rig = new Rig({ ...TINY, faults }, { spare: 0.55 });
  rig.fill();
  rig.churn(20);
  rig.stop();
  const before = rig.ftl.health();
  rig.format();
  expect(rig.ftl.health()).toMatchObject({ blocksRetired: 1, bytesRepaired: 1, livePages: 0 });
  expect(Math.abs(rig.ftl.health().wear.mean - before.wear.mean)).toBeLessThan(1);
});

test("when failed erases leave room for fewer streams, the open blocks of the others are emptied", () => {
  const rig = new Rig(SMALL, { spare: 0.4 });
  const openBlocks = () =>
    Array.from({ length: SMALL.blocks }, (_, block) => rig.ftl.blockInfo(0, block)).filter(
      ({ state }) => state === "open",
    ).length;
  rig.fill();
  rig.churn(2);
  expect(rig.ftl.health().streams).toBe(4);

  while (rig.ftl.health().streams > 1) {
    rig.chip.addFault({ kind: "erase-fail", block: 4 * rig.ftl.health().blocksRetired + 1 });
    for (const { blocksRetired } = rig.ftl.health(); rig.ftl.health().blocksRetired === blocksRetired; )
      rig.churn(0.05);
  }
  while (rig.ftl.idle());

  expect(openBlocks()).toBeLessThanOrEqual(1);
  rig.sync();
  rig.verify();
});

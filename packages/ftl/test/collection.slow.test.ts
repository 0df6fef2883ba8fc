import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { VICTIM_POLICIES } from "../src/collection/victim-policy.js";
import { Rig, SMALL, thrownBy, timingRig } from "./rig.js";

const CHIP = { blocks: 1024 };

/** Pages programmed for each page written, once `pick` has run for long enough to reach its steady state. */
function steadyAmplification(rig, pick, afterWrite = () => {}) {
  const run = (writes) => {
    for (let write = 0; write < writes; write++) {
      rig.writePage(pick());
      afterWrite();
    }
    rig.sync();
  };
  run(300_000);
  return rig.measure(() => run(150_000)).programs / 150_000;
}

function hotCold(rig, percent) {
  const hotPages = Math.floor((rig.pages * (100 - percent)) / 100);
  return () => (rig.random(100) < percent ? rig.random(hotPages) : hotPages + rig.random(rig.pages - hotPages));
}

function sequential(rig) {
  let next = 0;
  return () => next++ % rig.pages;
}

describe("write amplification on 1,024 blocks, metadata included", () => {
  test("uniform writes cost at most 2.5, and a sync after each adds under 10%", () => {
    const [plain, synced] = [timingRig(CHIP), timingRig(CHIP)];
    const amplification = steadyAmplification(plain, () => plain.random(plain.pages));
    expect(amplification).toBeLessThanOrEqual(2.5);
    expect(
      steadyAmplification(
        synced,
        () => synced.random(synced.pages),
        () => synced.sync(),
      ),
    ).toBeLessThan(1.1 * amplification);
  });

  test.each([
    ["80/20", 0.25, 2.2, (rig) => hotCold(rig, 80)],
    ["90/10", 0.1, 4.5, (rig) => hotCold(rig, 90)],
    ["sequential", 0.25, 1.07, sequential],
  ])("%s writes at a spare of %d cost at most %d", (_name, spare, limit, picker) => {
    const rig = timingRig(CHIP, { spare });
    expect(steadyAmplification(rig, picker(rig))).toBeLessThanOrEqual(limit);
  });

  /** Desnoyers, SYSTOR 2012. */
  function fifoFormula(alpha) {
    let d = 0.5;
    for (let round = 0; round < 10_000; round++) d = Math.exp(-alpha * (1 - d));
    return 1 / (1 - d);
  }

  test.each(["fifo", "greedy"].flatMap((gc) => [0.1, 0.2, 0.3].map((spare) => [gc, spare])))(
    "%s at a spare of %d is within three in a hundred of the formula",
    (gc, spare) => {
      const rig = timingRig(CHIP, { spare, gc, separation: false });
      const amplification = steadyAmplification(rig, () => rig.random(rig.pages));
      // The formulas know no free or open blocks, and no summary page.
      const alpha = ((1024 - rig.ftl.health().freeBlocks - 1) * 63) / rig.pages;
      const k = gc === "fifo" ? 1 : 1 + 1 / (2 * 63);
      expect(Math.abs(amplification / (fifoFormula(k * alpha) / k) - 1)).toBeLessThan(0.03);
    },
  );
});

describe("pacing", () => {
  test.each([0.07, 0.25])("at a spare of %d, no write waits for more than a block's pages and one erase", (spare) => {
    const rig = timingRig({ blocks: 512, endurance: 100 }, { spare });
    const pick = hotCold(rig, 90);
    const worst = { programs: 0, erases: 0 };
    for (let write = 0; write < 100_000; write++) {
      const { programs, erases } = rig.measure(() => rig.writePage(pick()));
      worst.programs = Math.max(worst.programs, programs);
      worst.erases = Math.max(worst.erases, erases);
    }
    expect(rig.ftl.counters.collections).toBeGreaterThan(2000);
    expect(worst.erases).toBe(1);
    expect(worst.programs).toBeLessThanOrEqual(1 + 64);
  });

  test("idle time takes collection out of the next burst", () => {
    const rig = timingRig({ blocks: 256 });
    rig.churn(3);
    const copiesInBurst = () => {
      const before = rig.ftl.counters.programsByCause.gc;
      rig.churn(100 / rig.pages);
      return rig.ftl.counters.programsByCause.gc - before;
    };
    expect(copiesInBurst()).toBeGreaterThan(50);
    while (rig.ftl.idle());
    expect(copiesInBurst()).toBe(0);
  });
});

describe("policies", () => {
  test.each([
    ["greedy", (block) => -block.valid],
    ["fifo", (block) => -block.time],
    ["cost-benefit", (block, now) => ((now - block.time) * (16 - block.valid)) / block.valid],
  ])("%s picks what a search of all blocks would", (name, score) => {
    const steps = fc.array(fc.tuple(fc.nat(39), fc.nat(9), fc.integer({ min: 1, max: 16 })), {
      minLength: 300,
      maxLength: 600,
    });
    const property = fc.property(steps, (list) => {
      const policy = VICTIM_POLICIES[name]({ blocks: 40, pagesPerBlock: 16 });
      const blocks = new Map();
      for (const [now, [block, action, valid]] of list.entries()) {
        const known = blocks.get(block);
        if (known === undefined) {
          blocks.set(block, { valid, time: now });
          policy.add(block, valid, now);
        } else if (action > 0 && known.valid > 1) {
          policy.update(block, --known.valid);
        } else {
          blocks.delete(block);
          policy.remove(block);
        }
        const best = Math.max(...[...blocks.values()].map((each) => score(each, now)));
        expect(blocks.size === 0 ? policy.pick(now) : score(blocks.get(policy.pick(now)), now)).toBe(
          blocks.size === 0 ? -1 : best,
        );
      }
    });
    fc.assert(property, { seed: 7, numRuns: 20 });
  });

  test("a victim policy and a placement can come from outside", () => {
    const picks = [];
    const newestHalfEmpty = () => {
      const candidates = new Map();
      return {
        add: (block, valid) => candidates.set(block, valid),
        update: (block, valid) => candidates.set(block, valid),
        remove: (block) => candidates.delete(block),
        pick: () => {
          picks.push([...candidates].findLast(([, valid]) => valid < 10)?.[0] ?? [...candidates.keys()][0]);
          return picks.at(-1);
        },
      };
    };
    const byParity = { streams: 2, forWrite: (page) => page % 2, forMove: (page) => page % 2 };
    const rig = new Rig(SMALL, { spare: 0.4, gc: newestHalfEmpty, separation: byParity });
    rig.fill();
    rig.churn(2);
    rig.sync();
    rig.verify();
    expect(picks.length).toBe(rig.ftl.counters.collections);
    const blocksOf = (parity) => Array.from({ length: 40 }, (_, index) => rig.locate(2 * index + parity).block);
    const oddBlocks = blocksOf(1);
    expect(blocksOf(0).filter((block) => oddBlocks.includes(block))).toEqual([]);
  });

  test("a placement that names a stream that is not there is an error", () => {
    const rig = new Rig(SMALL, { spare: 0.4, separation: { streams: 2, forWrite: () => 2, forMove: () => 0 } });
    expect(rig.ftl.health().streams).toBe(2);
    expect(thrownBy(() => rig.writePage(0))).toMatchObject({
      code: "bad-option",
      message: expect.stringMatching(/stream 2/),
    });
  });
});

describe("throughput of sequential writes", () => {
  function pagesPerSecond(dies) {
    const rig = timingRig({ blocks: 256, dies });
    const next = sequential(rig);
    const { ns } = rig.measure(() => {
      for (let write = 0; write < 3 * rig.pages; write++) rig.writePage(next());
      rig.sync();
    });
    return (3 * rig.pages * 1e9) / ns;
  }

  test("one die reaches 90% of what cache programming and erasing allow, and four dies three times that", () => {
    const limit = 64e9 / (64 * (300_000 + 3_000) + 2_000_000);
    const oneDie = pagesPerSecond(1);
    expect(oneDie / limit).toBeGreaterThan(0.9);
    expect(oneDie / limit).toBeLessThan(1);
    expect(pagesPerSecond(4) / oneDie).toBeGreaterThan(3);
  });
});

test("mount reads at most 0.5% of the pages after a clean stop and 4% after a cut, and RAM is under 8 B a page", () => {
  const rig = timingRig(CHIP);
  rig.churn(3);
  for (let round = 0; round < 20; round++) {
    rig.stop();
    expect(rig.measure(() => rig.mount()).reads).toBeLessThanOrEqual(0.005 * 65_536);
    rig.cutDuring(rig.random(2e9), () => rig.churn(10));
    expect(rig.measure(() => rig.mount()).reads).toBeLessThanOrEqual(0.04 * 65_536);
  }
  expect(rig.ftl.health().ramBytes).toBeLessThanOrEqual(8 * 65_536);
});

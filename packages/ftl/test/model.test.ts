import fc from "fast-check";
import { expect, test } from "vitest";
import { Rig, TINY } from "./rig.js";

const range = fc.record({ at: fc.nat(), count: fc.integer({ min: 1, max: 24 }) });
const within = (rig, { at, count }) => [at % (rig.sectors - count + 1), count];
const op = (kind, fields = {}) => fc.record({ kind: fc.constant(kind), ...fields });

const fault = fc.oneof(
  fc.record({ kind: fc.constantFrom("program-fail", "erase-fail"), nth: fc.integer({ min: 1, max: 30 }) }),
  fc.record({
    kind: fc.constant("stuck-byte"),
    block: fc.nat(47),
    column: fc.nat(1023),
    value: fc.constantFrom(0, 255, 90),
  }),
);

const request = fc.oneof(
  { weight: 12, arbitrary: op("write", { range }) },
  { weight: 3, arbitrary: op("read", { range }) },
  { weight: 3, arbitrary: op("trim", { range }) },
  { weight: 3, arbitrary: op("sync") },
  op("idle"),
  op("remount"),
);

const step = fc.oneof({ weight: 20, arbitrary: request }, op("fault", { fault }), {
  weight: 3,
  arbitrary: op("cut", {
    during: fc.array(request, { minLength: 1, maxLength: 4 }),
    afterNs: fc.nat(6_000_000),
    inRecoveryNs: fc.array(fc.nat(40_000_000), { maxLength: 3 }),
  }),
});

function apply(rig, action) {
  if (action.kind === "write") rig.write(...within(rig, action.range));
  else if (action.kind === "read") rig.expectSectors(...within(rig, action.range));
  else if (action.kind === "trim") rig.trim(...within(rig, action.range));
  else if (action.kind === "sync") rig.sync();
  else if (action.kind === "idle") rig.ftl.idle();
  else if (action.kind === "remount") rig.remount();
  else if (action.kind === "fault") addFault(rig, action.fault);
  else cut(rig, action);
}

/** Two bytes of one sector that get stuck under written data are more than its ECC can bear. */
function addFault(rig, fault) {
  rig.stuckBlocks ??= new Set();
  if (fault.kind === "stuck-byte" && rig.stuckBlocks.has(fault.block)) return;
  rig.stuckBlocks.add(fault.block);
  rig.chip.addFault(fault);
}

function cut(rig, { during, afterNs, inRecoveryNs }) {
  const work = () => {
    for (const action of during) apply(rig, action);
  };
  if (!rig.cutDuring(afterNs, work)) rig.powerCycle();
  for (const ns of inRecoveryNs) if (!rig.cutDuring(ns, () => rig.mount())) rig.powerCycle();
  rig.mount();
  rig.verify();
}

const setup = fc.record({
  seed: fc.nat(1000),
  dies: fc.integer({ min: 1, max: 3 }),
  gc: fc.constantFrom("greedy", "fifo", "cost-benefit"),
  separation: fc.boolean(),
});

test("any sequence of reads, writes, trims, syncs, faults, cuts and remounts keeps to the model", () => {
  const steps = fc.array(step, { minLength: 20, maxLength: 120, size: "max" });
  const property = fc.property(setup, steps, ({ seed, dies, gc, separation }, actions) => {
    const rig = new Rig({ ...TINY, blocks: dies === 1 ? 80 : 48, dies, seed }, { spare: 0.55, gc, separation });
    rig.fill();
    rig.churn(1);
    for (const action of actions) apply(rig, action);
    rig.crash();
    expect(rig.ftl.check()).toEqual([]);
    expect(rig.chip.counters.violations).toBe(0);
  });
  fc.assert(property, {
    seed: Number(process.env.NANDLAB_SEED ?? 2026),
    numRuns: Number(process.env.NANDLAB_RUNS ?? 60),
  });
});

test("with no faults, timing and bytes fidelity give the same counters and the same simulated time", () => {
  const profile = fc.constantFrom({ geometry: { pagesPerBlock: 16 } }, { profile: "toshiba-32mb" });
  const steps = fc.array(request, { minLength: 20, maxLength: 200, size: "max" });
  const property = fc.property(setup, profile, steps, ({ seed, dies, gc, separation }, chip, actions) => {
    const [bytes, timing] = ["bytes", "timing"].map((fidelity) => {
      const rig = new Rig({ ...chip, blocks: 48, dies, seed, fidelity }, { spare: 0.4, gc, separation });
      if (fidelity === "timing")
        rig.expectSectors = (at, count) => rig.ftl.read(at * 512, new Uint8Array(0), count * 512);
      rig.fill();
      rig.churn(1);
      for (const action of actions) apply(rig, action);
      rig.sync();
      const { programsByCause } = rig.ftl.counters;
      return { ns: rig.chip.bus.now(), ...rig.chip.counters, programsByCause, wear: rig.ftl.health().wear };
    });
    expect(timing).toEqual(bytes);
  });
  fc.assert(property, { seed: 2026, numRuns: 25 });
});

import { BusRecorder } from "@nandlab/bus";
import fc from "fast-check";
import { expect, test } from "vitest";
import { runWorkload } from "../src/run/run.js";

const anyRun = fc.record({
  dies: fc.constantFrom(1, 2, 4),
  fidelity: fc.constantFrom("timing", "bytes"),
  cache: fc.boolean(),
  readPercent: fc.constantFrom(0, 40, 100),
  syncEvery: fc.constantFrom(undefined, 1, 7),
  faults: fc.constantFrom(undefined, [{ kind: "program-fail", block: 9, page: 3 }]),
  seed: fc.nat(1000),
});

test("a run gives one result, whether its pages go in sequences or cycle by cycle", async () => {
  await fc.assert(
    fc.asyncProperty(anyRun, async (settings) => {
      const config = { ...settings, blocks: 48, workload: "uniform", warmup: 3000, ops: 2000 };
      // A recorder has no sequencer.
      const byCycle = await runWorkload(config, { wrapBus: (bus) => new BusRecorder(bus, {}) });
      expect(await runWorkload(config)).toEqual(byCycle);
    }),
    { seed: 3, numRuns: 20 },
  );
});

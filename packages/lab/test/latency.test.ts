import fc from "fast-check";
import { expect, test } from "vitest";
import { LatencyRecorder } from "../src/run/latency.js";

test("percentiles are within 0.1% of the sorted latencies', from nanoseconds to days", () => {
  const latency = fc.oneof(fc.constantFrom(0, 263_000), fc.nat(5e6), fc.integer({ min: 0, max: 1e14 }));
  const property = fc.property(fc.array(latency, { minLength: 1, maxLength: 3000, size: "max" }), (values) => {
    const recorder = new LatencyRecorder();
    for (const value of values) recorder.record(value);
    const summary = recorder.summary();
    const sorted = values.toSorted((a, b) => a - b);
    expect(summary).toMatchObject({ count: values.length, max: sorted.at(-1) / 1000 });
    for (const [key, perMille] of Object.entries({ p50: 500, p99: 990, p999: 999 })) {
      const exact = sorted[Math.ceil((perMille * values.length) / 1000) - 1] / 1000;
      expect(Math.abs(summary[key] - exact), key).toBeLessThanOrEqual(exact / 1000);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("with no request there is no latency, rather than a zero or a NaN", () => {
  expect(new LatencyRecorder().summary()).toMatchObject({ count: 0, mean: null, p50: null, max: null });
});

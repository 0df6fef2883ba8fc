// The package's own entry also loads a compressor and a WebAssembly build, which take longer than a short run.
import Float64HistogramModule from "hdr-histogram-js/dist/Float64Histogram.js";
import type { LatencySummary } from "./result-schema.js";

/** Ten steps for each nine: 0, 20.6, 36.9 ... 90 ... 99 ... 99.9999. */
export const CURVE_PERCENTILES: readonly number[] = Array.from(
  { length: 61 },
  (_, step) => 100 - 100 / 10 ** (step / 10),
);

// Node and bundlers disagree on what the default import of such a CommonJS module is.
const Float64Histogram =
  (Float64HistogramModule as { default?: typeof Float64HistogramModule }).default ?? Float64HistogramModule;

const SLOT_BITS = 12;

/**
 * Latencies to three significant digits, with an exact mean and maximum. A simulated chip gives the same few values
 * again and again, so repeats are tallied in a small table, at a tenth of the cost of recording each in the histogram.
 */
export class LatencyRecorder {
  private readonly histogram = new Float64Histogram(1, Number.MAX_SAFE_INTEGER, 3);
  /** Pairs of a latency and its tally. */
  private readonly slots = new Float64Array(2 << SLOT_BITS);
  private sumNs = 0;
  private maxNs = 0;

  record(latencyNs: number): void {
    const slot = (Math.imul(latencyNs, 0x9e3779b1) >>> (32 - SLOT_BITS)) * 2;
    if (this.slots[slot] !== latencyNs) {
      this.flush(slot);
      this.slots[slot] = latencyNs;
    }
    this.slots[slot + 1]++;
  }

  summary(): LatencySummary {
    for (let slot = 0; slot < this.slots.length; slot += 2) this.flush(slot);
    const count = this.histogram.totalCount;
    if (count === 0) return { count, mean: null, p50: null, p99: null, p999: null, max: null, curve: [] };
    const at = (percentile: number): number =>
      Math.min(this.histogram.getValueAtPercentile(percentile), this.maxNs) / 1000;
    return {
      count,
      mean: Math.round(this.sumNs / count) / 1000,
      p50: at(50),
      p99: at(99),
      p999: at(99.9),
      max: this.maxNs / 1000,
      curve: CURVE_PERCENTILES.slice(0, Math.ceil(10 * Math.log10(count)) + 1).map(at),
    };
  }

  private flush(slot: number): void {
    const latencyNs = this.slots[slot];
    const tally = this.slots[slot + 1];
    if (tally === 0) return;
    this.histogram.recordValueWithCount(latencyNs, tally);
    this.sumNs += latencyNs * tally;
    this.maxNs = Math.max(this.maxNs, latencyNs);
    this.slots[slot + 1] = 0;
  }
}

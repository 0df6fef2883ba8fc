import { INHIBIT, type Kernels, Scatter, type ScatterMode, saturate, WORK_CELLS } from "./kernels.js";
import { fillNormalTable, TABLE_SIZE } from "./statistics.js";

const TABLE_MASK = TABLE_SIZE - 1;

/** `value * share / 32768`, rounded. */
function scale(value: number, share: number): number {
  return (Math.imul(value, share) + 0x4000) >> 15;
}

/** The cell loops, one cell at a time: the reference for the SIMD ones, and the fallback where those cannot run. */
export class PlainKernels implements Kernels {
  readonly cells = new Int16Array(WORK_CELLS);
  readonly offsets = new Int16Array(WORK_CELLS);
  readonly targets = new Int16Array(WORK_CELLS);
  readonly bytes = new Uint8Array(WORK_CELLS / 8);
  private readonly normal = new Int16Array(TABLE_SIZE + 8);
  /** The cells that are not inhibited. */
  private readonly active = new Int32Array(WORK_CELLS);
  private activeCount = 0;

  constructor() {
    fillNormalTable(this.normal);
  }

  scatter(
    cells: Int16Array,
    count: number,
    mode: ScatterMode,
    mean: number,
    gain: number,
    seed: number,
    neutral: number,
  ): void {
    const { normal } = this;
    for (let cell = 0; cell < count; cell++) {
      // The second deviate walks backwards, eight at a time, so that no two seeds give the same pairs.
      const a = normal[(seed + cell) & TABLE_MASK];
      const b = normal[((seed >>> 16) - (cell & ~7) + (cell & 7)) & TABLE_MASK];
      const value = saturate(mean + scale(a + b, gain));
      const old = cells[cell];
      if (mode === Scatter.SET) cells[cell] = value;
      else if (mode === Scatter.ADD) cells[cell] = saturate(old + value);
      else if (mode === Scatter.LIFT) cells[cell] = Math.max(old, value);
      else if (mode === Scatter.LOWER) cells[cell] = Math.min(old, value);
      else cells[cell] = saturate(old - scale(saturate(old - neutral), Math.max(value, 0)));
    }
  }

  load(count: number, target: number): void {
    const { bytes, targets } = this;
    for (let cell = 0; cell < count; cell++) {
      const inhibited = -((bytes[cell >> 3] >> (cell & 7)) & 1);
      targets[cell] = (INHIBIT & inhibited) | (target & ~inhibited);
    }
  }

  beginLoop(count: number): void {
    const { active, targets } = this;
    let left = 0;
    for (let cell = 0; cell < count; cell++) {
      active[left] = cell;
      left += +(targets[cell] !== INHIBIT);
    }
    this.activeCount = left;
  }

  pulse(_count: number, drive: number, gain: number, seed: number): boolean {
    const { cells, offsets, targets, normal, active, activeCount } = this;
    let left = 0;
    for (let index = 0; index < activeCount; index++) {
      const cell = active[index];
      const noise = scale(normal[(seed + cell) & TABLE_MASK], gain);
      const voltage = Math.max(cells[cell], saturate(saturate(drive - offsets[cell]) + noise));
      cells[cell] = voltage;
      if (voltage < targets[cell]) active[left++] = cell;
      else targets[cell] = INHIBIT;
    }
    this.activeCount = left;
    return left > 0;
  }

  highest(cells: Int16Array, count: number): number {
    let top = INHIBIT;
    for (let cell = 0; cell < count; cell++) top = Math.max(top, cells[cell]);
    return top;
  }

  lead(_count: number, ceiling: number): number {
    let top = INHIBIT;
    for (const cell of this.active.subarray(0, this.activeCount)) {
      top = Math.max(top, saturate(this.cells[cell] - Math.min(this.targets[cell], ceiling)));
    }
    return top;
  }

  anyBelow(_count: number, ceiling: number): boolean {
    for (let index = 0; index < this.activeCount; index++) if (this.targets[this.active[index]] < ceiling) return true;
    return false;
  }

  compare(count: number, reference: number): void {
    const { bytes, cells } = this;
    for (let first = 0; first < count; first += 8) {
      let byte = 0;
      // The sign of the difference is the comparator's output.
      for (let bit = 0; bit < 8; bit++) byte |= ((cells[first + bit] - reference) >>> 31) << bit;
      bytes[first >> 3] = byte;
    }
  }
}

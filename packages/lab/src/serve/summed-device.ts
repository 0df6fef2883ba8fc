import { crc32 } from "@nandlab/ecc";
import { FtlError } from "@nandlab/ftl";
import { SECTOR_BYTES } from "@nandlab/workload";
import type { BlockDevice, CheckCounts } from "../run/checker.js";

const ZEROS_SUM = crc32(new Uint8Array(SECTOR_BYTES));
const MAX_PROBLEMS = 10;
const PIECE_BYTES = 2 ** 20;

const State = { UNTOUCHED: 0, SUMMED: 1, UNKNOWN: 2 } as const;

/** Checks data that someone else made up: it keeps a CRC-32 of each sector written, and compares every read with it. */
export class SummedDevice {
  readonly counts: CheckCounts = { checked: 0, mismatches: 0, unreadable: 0, unknown: 0, problems: [] };
  private readonly sums: Uint32Array;
  private readonly states: Uint8Array;

  /** `startsBlank`: whether sectors not yet written must read as zeros. */
  constructor(
    private device: BlockDevice,
    private readonly startsBlank: boolean,
  ) {
    this.sums = new Uint32Array(device.sizeBytes / SECTOR_BYTES);
    this.states = new Uint8Array(this.sums.length);
  }

  read(offsetBytes: number, target: Uint8Array): void {
    try {
      this.device.read(offsetBytes, target, target.length);
    } catch (error) {
      if (error instanceof FtlError && error.code === "unreadable") this.compare(offsetBytes, target, error.offsets);
      throw error;
    }
    this.compare(offsetBytes, target, []);
  }

  write(offsetBytes: number, source: Uint8Array): void {
    const first = offsetBytes / SECTOR_BYTES;
    this.change(offsetBytes, source.length, () => this.device.write(offsetBytes, source, source.length));
    for (let at = 0; at < source.length; at += SECTOR_BYTES) {
      this.sums[first + at / SECTOR_BYTES] = crc32(source, at, at + SECTOR_BYTES);
    }
  }

  trim(offsetBytes: number, lengthBytes: number): void {
    this.change(offsetBytes, lengthBytes, () => this.device.trim(offsetBytes, lengthBytes));
    this.sums.fill(ZEROS_SUM, offsetBytes / SECTOR_BYTES, (offsetBytes + lengthBytes) / SECTOR_BYTES);
  }

  /** Reads back all that was written or trimmed, from the same flash mounted anew. */
  checkAll(remounted: BlockDevice): void {
    this.device = remounted;
    const { states } = this;
    const piece = new Uint8Array(PIECE_BYTES);
    for (let first = states.indexOf(State.SUMMED); first >= 0; ) {
      let end = first;
      while (states[end] === State.SUMMED && (end - first) * SECTOR_BYTES < PIECE_BYTES) end++;
      try {
        this.read(first * SECTOR_BYTES, piece.subarray(0, (end - first) * SECTOR_BYTES));
      } catch (error) {
        if (!(error instanceof FtlError && error.code === "unreadable")) throw error;
      }
      first = states.indexOf(State.SUMMED, end);
    }
  }

  /** A change that fails may have been made in part. */
  private change(offsetBytes: number, lengthBytes: number, make: () => void): void {
    const range = [offsetBytes / SECTOR_BYTES, (offsetBytes + lengthBytes) / SECTOR_BYTES] as const;
    this.states.fill(State.UNKNOWN, ...range);
    make();
    this.states.fill(State.SUMMED, ...range);
  }

  private compare(offsetBytes: number, data: Uint8Array, unreadable: readonly number[]): void {
    const { counts } = this;
    const lost = new Set(unreadable);
    for (let at = 0; at < data.length; at += SECTOR_BYTES) {
      const sector = (offsetBytes + at) / SECTOR_BYTES;
      const state = this.states[sector];
      if (lost.has(offsetBytes + at)) {
        counts.unreadable++;
        this.note(offsetBytes + at, "unreadable");
      } else if (state === State.UNKNOWN || (state === State.UNTOUCHED && !this.startsBlank)) {
        counts.unknown++;
      } else {
        counts.checked++;
        if (crc32(data, at, at + SECTOR_BYTES) === (state === State.SUMMED ? this.sums[sector] : ZEROS_SUM)) continue;
        counts.mismatches++;
        this.note(offsetBytes + at, "other bytes than were written");
      }
    }
  }

  private note(offsetBytes: number, found: string): void {
    if (this.counts.problems.length < MAX_PROBLEMS) this.counts.problems.push({ offsetBytes, found });
  }
}

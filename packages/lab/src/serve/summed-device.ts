import { crc32 } from "@nandlab/ecc";
import { SECTOR_BYTES } from "@nandlab/workload";
import { type CheckCounts, unreadableOffsets } from "../run/checker.js";
import { type BlockDevice, trimLength, trimStart } from "../stack/disk.js";

const ZEROS_SUM = crc32(new Uint8Array(SECTOR_BYTES));
const ERASED_SUM = crc32(new Uint8Array(SECTOR_BYTES).fill(0xff));
const MAX_PROBLEMS = 10;
const PIECE_BYTES = 2 ** 20;

const State = { UNTOUCHED: 0, SUMMED: 1, UNKNOWN: 2, TRIMMED: 3 } as const;

/** Checks data that someone else made up: it keeps a CRC-32 of each sector written, and compares every read with it. */
export class SummedDevice {
  readonly counts: CheckCounts = { checked: 0, mismatches: 0, unreadable: 0, unknown: 0, problems: [] };
  private readonly sums: Uint32Array;
  private readonly states: Uint8Array;

  /** `startsBlank`: whether sectors not yet written must read as blank. */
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
      this.compare(offsetBytes, target, unreadableOffsets(error));
      throw error;
    }
    this.compare(offsetBytes, target, []);
  }

  write(offsetBytes: number, source: Uint8Array): void {
    const first = offsetBytes / SECTOR_BYTES;
    this.change(offsetBytes, source.length, State.SUMMED, () => this.device.write(offsetBytes, source, source.length));
    for (let at = 0; at < source.length; at += SECTOR_BYTES) {
      this.sums[first + at / SECTOR_BYTES] = crc32(source, at, at + SECTOR_BYTES);
    }
  }

  trim(offsetBytes: number, lengthBytes: number): void {
    const { device } = this;
    const trimmedBytes = trimLength(device, offsetBytes, lengthBytes);
    this.change(trimStart(device, offsetBytes), trimmedBytes, State.TRIMMED, () =>
      device.trim(offsetBytes, lengthBytes),
    );
  }

  /** Reads back all that was written or trimmed, from the same flash mounted anew. */
  checkAll(remounted: BlockDevice): void {
    this.device = remounted;
    const { states } = this;
    const piece = new Uint8Array(PIECE_BYTES);
    const isKnown = (sector: number): boolean => states[sector] === State.SUMMED || states[sector] === State.TRIMMED;
    for (let first = 0, end = 0; first < states.length; first = end) {
      end = first + 1;
      if (!isKnown(first)) continue;
      while (isKnown(end) && (end - first) * SECTOR_BYTES < PIECE_BYTES) end++;
      try {
        this.read(first * SECTOR_BYTES, piece.subarray(0, (end - first) * SECTOR_BYTES));
      } catch (error) {
        unreadableOffsets(error);
      }
    }
  }

  /** A change that fails may have been made in part. */
  private change(offsetBytes: number, lengthBytes: number, state: number, make: () => void): void {
    const range = [offsetBytes / SECTOR_BYTES, (offsetBytes + lengthBytes) / SECTOR_BYTES] as const;
    this.states.fill(State.UNKNOWN, ...range);
    make();
    this.states.fill(state, ...range);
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
        const sum = crc32(data, at, at + SECTOR_BYTES);
        const isBlank = sum === ZEROS_SUM || (sum === ERASED_SUM && this.device.mayReadErased);
        if (state === State.SUMMED ? sum === this.sums[sector] : isBlank) continue;
        counts.mismatches++;
        this.note(offsetBytes + at, "other bytes than were written");
      }
    }
  }

  private note(offsetBytes: number, found: string): void {
    if (this.counts.problems.length < MAX_PROBLEMS) this.counts.problems.push({ offsetBytes, found });
  }
}

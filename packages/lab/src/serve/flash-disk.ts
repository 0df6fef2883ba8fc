import { type RequestKind, SECTOR_BYTES } from "@nandlab/workload";
import { isCoded } from "../base/errors.js";
import { commandFor } from "../run/command.js";
import { Meter } from "../run/meter.js";
import { attemptPhase, buildResult, observe, type Stop, stopFor } from "../run/result.js";
import type { RunResult } from "../run/result-schema.js";
import { writingImage } from "../stack/chip.js";
import type { Stack } from "../stack/stack.js";
import { SummedDevice } from "./summed-device.js";

/** A file that follows the chip. */
export interface LiveImage {
  flush(): void;
  close(): void;
}

const ZEROS = new Uint8Array(2 ** 20);

const roundDown = (bytes: number): number => bytes - (bytes % SECTOR_BYTES);
const roundUp = (bytes: number): number => roundDown(bytes + SECTOR_BYTES - 1);

/** A stack's disk, addressed in single bytes, and measured and checked as a run is. */
export class FlashDisk {
  readonly sizeBytes: number;
  readonly pageBytes: number;
  /** Whether a trimmed range reads as zeros. Firmware may keep its data, or give FFh. */
  readonly trimsToZeros: boolean;
  private readonly sectors: SummedDevice;
  private readonly meter: Meter;
  private readonly stops: Stop[] = [];

  /** `warn` hears at once of the first error that leaves the disk read-only or dead, or fails a flush. */
  constructor(
    private readonly stack: Stack,
    private readonly warn: (text: string) => void,
    private readonly image?: LiveImage,
  ) {
    this.sizeBytes = stack.disk.sizeBytes;
    this.pageBytes = stack.disk.pageBytes;
    this.trimsToZeros = stack.ftl !== undefined;
    this.sectors = new SummedDevice(stack.disk, !stack.resumed);
    this.meter = new Meter(stack);
  }

  isReadOnly(): boolean {
    return this.stack.ftl?.health().readOnly ?? false;
  }

  read(offsetBytes: number, lengthBytes: number): Uint8Array {
    const start = roundDown(offsetBytes);
    const data = new Uint8Array(roundUp(offsetBytes + lengthBytes) - start);
    this.serve("read", lengthBytes, () => this.sectors.read(start, data));
    return data.subarray(offsetBytes - start, offsetBytes - start + lengthBytes);
  }

  write(offsetBytes: number, data: Uint8Array): void {
    this.serve("write", data.length, () => this.patch(offsetBytes, data));
  }

  trim(offsetBytes: number, lengthBytes: number): void {
    const end = offsetBytes + lengthBytes;
    const wholeStart = Math.min(roundUp(offsetBytes), end);
    const wholeEnd = Math.max(roundDown(end), wholeStart);
    this.serve("trim", lengthBytes, () => {
      if (this.trimsToZeros) this.zero(offsetBytes, wholeStart);
      if (wholeEnd > wholeStart) this.sectors.trim(wholeStart, wholeEnd - wholeStart);
      if (this.trimsToZeros) this.zero(wholeEnd, end);
    });
  }

  writeZeroes(offsetBytes: number, lengthBytes: number): void {
    this.serve("write", lengthBytes, () => this.zero(offsetBytes, offsetBytes + lengthBytes));
  }

  flush(): void {
    this.serve("sync", 0, () => {
      this.stack.disk.sync();
      this.image?.flush();
    });
  }

  /** Unmounts, saves the image if there is one, and checks what was written after a remount. */
  finish(): RunResult {
    const { stack, sectors, stops, image } = this;
    const { disk, config } = stack;
    const attempt = (phase: string, work: () => void): boolean => attemptPhase(stops, phase, work);
    attempt("the last sync", () => disk.sync());
    const observed = observe(stack, this.meter.measurements());
    attempt("the unmount", () => disk.close());
    if (image !== undefined) attempt("the saving of the image", () => writingImage(() => image.close()));
    const remounted =
      !stops.some(({ isFatal }) => isFatal) &&
      attempt("the final remount", () => sectors.checkAll(stack.remount({ readOnly: true }).disk));
    const result = buildResult(stack, observed, {
      workload: { text: "requests of NBD clients, one at a time" },
      mapping: null,
      warnings: [],
      stops,
      checks: sectors.counts,
      remounted,
      command: commandFor("serve", config),
      config,
    });
    // The usual advice names flags of `run`. Here the client decides how much is written.
    return { ...result, warnings: result.warnings.map((text) => text.replace(/\. [^.]*--.*$/, ".")) };
  }

  private serve(kind: RequestKind, lengthBytes: number, work: () => void): void {
    const { meter, stack } = this;
    const startNs = stack.tap.now();
    meter.submitted++;
    try {
      work();
    } catch (error) {
      if (isCoded(error) && error.code !== "unreadable") {
        const stop = { ...stopFor(error, ""), message: `A client's ${kind} failed: ${error.message}` };
        if (this.stops.length === 0 || stop.isFatal) {
          this.stops.push(stop);
          this.warn(stop.message);
        }
      }
      throw error;
    }
    meter.record(kind, lengthBytes, 0, stack.tap.now() - startNs);
  }

  /** Reads the sectors that `data` covers in part, so that their other bytes stay. */
  private patch(offsetBytes: number, data: Uint8Array): void {
    const start = roundDown(offsetBytes);
    const end = roundUp(offsetBytes + data.length);
    let whole = data;
    if (end - start > data.length) {
      whole = new Uint8Array(end - start);
      if (start < offsetBytes) this.sectors.read(start, whole.subarray(0, SECTOR_BYTES));
      if (end > offsetBytes + data.length) this.sectors.read(end - SECTOR_BYTES, whole.subarray(-SECTOR_BYTES));
      whole.set(data, offsetBytes - start);
    }
    this.sectors.write(start, whole);
  }

  private zero(startBytes: number, endBytes: number): void {
    for (let at = startBytes; at < endBytes; ) {
      const lengthBytes = Math.min(endBytes - at, ZEROS.length - (at % ZEROS.length));
      this.patch(at, ZEROS.subarray(0, lengthBytes));
      at += lengthBytes;
    }
  }
}

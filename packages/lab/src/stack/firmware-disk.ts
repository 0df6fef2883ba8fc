import { type Board, type Firmware, FirmwareError, type Disk as SectorDisk } from "@nandlab/firmware";
import { SECTOR_BYTES } from "@nandlab/workload";
import { RunError, systemReason } from "../base/errors.js";
import { type Disk, trimLength, trimStart } from "./disk.js";
import type { Files } from "./files.js";

class UnreadableError extends Error {
  override readonly name = "UnreadableError";
  readonly code = "unreadable";

  constructor(
    message: string,
    readonly offsets: readonly number[],
  ) {
    super(message);
  }
}

export function isRefusal(error: unknown): error is FirmwareError {
  return error instanceof FirmwareError && error.code === "refused";
}

function leastCommonMultiple(a: number, b: number): number {
  let multiple = a;
  while (multiple % b !== 0) multiple += a;
  return multiple;
}

/**
 * One boot of firmware, addressed in bytes. A write to part of one of its sectors reads the sector first. Whatever the
 * firmware throws comes out as a `FirmwareError`, and after any but a refusal the disk is closed.
 */
export class FirmwareDisk implements Disk {
  readonly sizeBytes: number;
  readonly pageBytes: number;
  readonly trimBytes: number;
  readonly mayReadErased = true;
  /** The trims that took no effect, or not in all of their range. */
  trimsSkipped = 0;

  private readonly disk: SectorDisk;
  private readonly sector: Uint8Array;
  private isGuarded = false;
  private isClosed = false;

  constructor(
    private readonly firmware: Firmware,
    board: Board,
    first: "format" | "mount",
    private readonly files: Pick<Files, "guarded">,
  ) {
    this.disk = this.call(() => {
      const disk = firmware.boot(board);
      disk[first]();
      return disk;
    });
    const { sectorBytes, sectors } = this.disk;
    this.pageBytes = Math.ceil(sectorBytes / SECTOR_BYTES) * SECTOR_BYTES;
    this.sizeBytes = Math.floor((sectors * sectorBytes) / this.pageBytes) * this.pageBytes;
    if (!Number.isInteger(sectorBytes) || !Number.isInteger(sectors) || !(sectorBytes > 0 && this.sizeBytes > 0)) {
      const size = `${sectors} sectors of ${sectorBytes} bytes`;
      throw new FirmwareError("bad-firmware", `${firmware.name} offers ${size}, and a request takes ${SECTOR_BYTES}`);
    }
    this.trimBytes = this.disk.trim ? leastCommonMultiple(sectorBytes, SECTOR_BYTES) : Number.POSITIVE_INFINITY;
    this.sector = new Uint8Array(sectorBytes);
  }

  read(offsetBytes: number, target: Uint8Array, lengthBytes: number): void {
    const { sector } = this;
    const offsets = new Set<number>();
    let refusal: FirmwareError | undefined;
    this.eachSector(offsetBytes, lengthBytes, (index, from, to, done) => {
      try {
        this.disk.read(index, sector);
        target.set(sector.subarray(from, to), done);
      } catch (error) {
        if (!isRefusal(error)) throw error;
        refusal ??= error;
        for (let at = done - (done % SECTOR_BYTES); at < done + to - from; at += SECTOR_BYTES)
          offsets.add(offsetBytes + at);
      }
    });
    if (refusal) throw new UnreadableError(refusal.message, [...offsets]);
  }

  write(offsetBytes: number, source: Uint8Array, lengthBytes: number): void {
    const { sector } = this;
    this.eachSector(offsetBytes, lengthBytes, (index, from, to, done) => {
      if (to - from < sector.length) this.disk.read(index, sector);
      sector.set(source.subarray(done, done + to - from), from);
      this.disk.write(index, sector);
    });
  }

  trim(offsetBytes: number, lengthBytes: number): void {
    const trimmedBytes = trimLength(this, offsetBytes, lengthBytes);
    if (trimmedBytes < lengthBytes) this.trimsSkipped++;
    this.eachSector(trimStart(this, offsetBytes), trimmedBytes, (index) => this.disk.trim?.(index));
  }

  sync(): void {
    this.call(() => this.disk.sync());
  }

  idle(): boolean {
    return false;
  }

  close(): void {
    try {
      this.call(() => (this.disk.close ? this.disk.close() : this.disk.sync()));
    } finally {
      this.isClosed = true;
    }
  }

  /** Each call is watched for an endless loop, at a cost. The calls within `work` share one watch. */
  guard<T>(work: () => T): T {
    if (this.isGuarded) return work();
    this.isGuarded = true;
    try {
      return this.files.guarded(this.firmware, work);
    } catch (error) {
      if (error instanceof FirmwareError && error.code === "hung") this.isClosed = true;
      throw error;
    } finally {
      this.isGuarded = false;
    }
  }

  /** `visit` gets a sector, the part of it that is in the range, and the bytes of the range before that part. */
  private eachSector(
    offsetBytes: number,
    lengthBytes: number,
    visit: (index: number, from: number, to: number, done: number) => void,
  ): void {
    const sectorBytes = this.sector.length;
    this.call(() => {
      for (let done = 0; done < lengthBytes; ) {
        const from = (offsetBytes + done) % sectorBytes;
        const to = Math.min(sectorBytes, from + lengthBytes - done);
        visit((offsetBytes + done - from) / sectorBytes, from, to, done);
        done += to - from;
      }
    });
  }

  private call<T>(work: () => T): T {
    if (this.isClosed) throw new RunError("closed", `${this.firmware.name} has stopped`);
    try {
      return this.guard(work);
    } catch (error) {
      if (isRefusal(error)) throw error;
      this.isClosed = true;
      if (error instanceof FirmwareError) throw error;
      throw new FirmwareError("crashed", `${this.firmware.name}: ${systemReason(error)}`);
    }
  }
}

import { SECTOR_BYTES } from "@nandlab/workload";
import { type BlockDevice, trimLength, trimStart } from "../stack/disk.js";
import { SectorBuffer, SectorContents } from "./sector-contents.js";

export interface CheckerOptions {
  readonly seed: number;
  /** False: no data is made and none is compared. */
  readonly payload: boolean;
  /** Whether sectors not yet written must read as blank. If not, they may hold anything. */
  readonly startsBlank: boolean;
  /** Whether to keep what `allowUnsyncedLoss` needs, which costs memory for each sector changed since a sync. */
  readonly tracksSyncs?: boolean;
}

/** All in sectors. */
export interface CheckCounts {
  checked: number;
  mismatches: number;
  /** The device said that it could not read them. */
  unreadable: number;
  /** Read, but written before this checker began or by a write that failed. */
  unknown: number;
  /** The first few mismatches and unreadable sectors. */
  problems: { offsetBytes: number; found: string }[];
}

/** A sector's version is the number of the write that made it, or one of these. */
const UNTOUCHED = 0;
const TRIMMED = 0xffff_ffff;
const UNKNOWN = 0xffff_fffe;

const CHUNK_SECTORS = 4096;
const PIECE_BYTES = 1024 * 1024;
const MAX_PROBLEMS = 10;

export function unreadableOffsets(error: unknown): readonly number[] {
  if (error instanceof Error && "code" in error && error.code === "unreadable" && "offsets" in error) {
    return error.offsets as readonly number[];
  }
  throw error;
}

/**
 * Makes the data for every write and compares every read with it. It keeps four bytes for each sector, and only for
 * the parts of the device that were touched. A mismatch or an unreadable sector is counted; other errors pass through.
 */
export class Checker {
  readonly counts: CheckCounts = { checked: 0, mismatches: 0, unreadable: 0, unknown: 0, problems: [] };
  private readonly chunks: (Uint32Array | undefined)[];
  /** Long requests go to the device in pieces of whole pages, cut at multiples of this. */
  private readonly pieceBytes: number;
  private readonly buffer: SectorBuffer;
  private readonly contents: SectorContents | undefined;
  private readonly startsBlank: boolean;
  private version = 0;
  /** For each sector changed since the last sync: its version then, and whether it has been trimmed since. */
  private readonly unsynced: Map<number, { readonly version: number; wasTrimmed: boolean }> | undefined;
  private versionAtSync = 0;
  private allowsUnsyncedLoss = false;

  /** `device` may be replaced after a remount. */
  constructor(
    public device: BlockDevice,
    { seed, payload, startsBlank, tracksSyncs }: CheckerOptions,
  ) {
    this.pieceBytes = Math.ceil(PIECE_BYTES / device.pageBytes) * device.pageBytes;
    this.buffer = new SectorBuffer(this.pieceBytes);
    this.contents = payload ? new SectorContents(seed, this.pieceBytes / SECTOR_BYTES) : undefined;
    this.chunks = new Array(payload ? Math.ceil(device.sizeBytes / SECTOR_BYTES / CHUNK_SECTORS) : 0).fill(undefined);
    this.startsBlank = startsBlank;
    this.unsynced = tracksSyncs ? new Map() : undefined;
  }

  write(offsetBytes: number, lengthBytes: number): void {
    for (let at = offsetBytes, end = offsetBytes + lengthBytes; at < end; ) {
      const bytes = this.pieceAt(at, end);
      if (this.contents === undefined) this.device.write(at, this.buffer.bytes, bytes);
      else this.writePiece(this.contents, at, bytes);
      at += bytes;
    }
  }

  read(offsetBytes: number, lengthBytes: number): void {
    for (let at = offsetBytes, end = offsetBytes + lengthBytes; at < end; ) {
      const bytes = this.pieceAt(at, end);
      try {
        this.device.read(at, this.buffer.bytes, bytes);
        this.compare(at, at, at + bytes);
      } catch (error) {
        this.compareAround(unreadableOffsets(error), at, at + bytes);
      }
      at += bytes;
    }
  }

  trim(offsetBytes: number, lengthBytes: number): void {
    let version = UNKNOWN;
    try {
      this.device.trim(offsetBytes, lengthBytes);
      version = TRIMMED;
    } finally {
      if (this.contents) {
        const first = trimStart(this.device, offsetBytes) / SECTOR_BYTES;
        this.remember(first, trimLength(this.device, offsetBytes, lengthBytes) / SECTOR_BYTES, version);
      }
    }
  }

  /** The device has synced. */
  noteSync(): void {
    this.unsynced?.clear();
    this.versionAtSync = this.version;
  }

  /** From now on, a sector that changed since the last sync may also hold what it held then, or at any time since. */
  allowUnsyncedLoss(): void {
    this.allowsUnsyncedLoss = true;
  }

  /** Everything that was written or trimmed, as ranges to `read`, in ascending order. */
  *touchedRanges(): Generator<{ offsetBytes: number; lengthBytes: number }> {
    for (const [index, chunk] of this.chunks.entries()) {
      for (let start = 0, end = 0; chunk !== undefined && start < CHUNK_SECTORS; start = ++end) {
        while (end < CHUNK_SECTORS && chunk[end] !== UNTOUCHED && chunk[end] !== UNKNOWN) end++;
        if (end === start) continue;
        yield {
          offsetBytes: (index * CHUNK_SECTORS + start) * SECTOR_BYTES,
          lengthBytes: (end - start) * SECTOR_BYTES,
        };
      }
    }
  }

  private pieceAt(at: number, end: number): number {
    return end - at <= this.pieceBytes ? end - at : this.pieceBytes - (at % this.pieceBytes);
  }

  private writePiece(contents: SectorContents, offsetBytes: number, lengthBytes: number): void {
    const sector = offsetBytes / SECTOR_BYTES;
    const count = lengthBytes / SECTOR_BYTES;
    this.version = this.version === UNKNOWN - 1 ? 1 : this.version + 1;
    this.remember(sector, count, this.version);
    try {
      this.device.write(offsetBytes, contents.make(sector, count, this.version), lengthBytes);
    } catch (error) {
      this.remember(sector, count, UNKNOWN);
      throw error;
    }
  }

  private noteChange(first: number, count: number, version: number): void {
    for (let sector = first; sector < first + count; sector++) {
      const earlier = this.unsynced?.get(sector) ?? {
        version: this.versionAt(sector * SECTOR_BYTES),
        wasTrimmed: false,
      };
      earlier.wasTrimmed ||= version === TRIMMED;
      this.unsynced?.set(sector, earlier);
    }
  }

  private isUnsyncedLoss(contents: SectorContents, sector: number, at: number): boolean {
    const earlier = this.allowsUnsyncedLoss ? this.unsynced?.get(sector) : undefined;
    if (earlier === undefined) return false;
    const { version, wasTrimmed } = earlier;
    if (version === UNKNOWN || (version === UNTOUCHED && !this.startsBlank)) return true;
    if (this.isBlank(at, 1)) return wasTrimmed || version === UNTOUCHED || version === TRIMMED;
    const found = contents.identify(this.buffer, at);
    if (found?.sector !== sector) return false;
    return found.version === version || (found.version > this.versionAtSync && found.version <= this.version);
  }

  private remember(first: number, count: number, version: number): void {
    if (this.unsynced) this.noteChange(first, count, version);
    for (let sector = first, end = first + count; sector < end; ) {
      const index = Math.floor(sector / CHUNK_SECTORS);
      this.chunks[index] ??= new Uint32Array(CHUNK_SECTORS);
      const chunk = this.chunks[index];
      const base = index * CHUNK_SECTORS;
      const stop = Math.min(end - base, CHUNK_SECTORS) | 0;
      for (let at = (sector - base) | 0; at < stop; at++) chunk[at] = version;
      sector = base + stop;
    }
  }

  private versionAt(offsetBytes: number): number {
    const sector = offsetBytes / SECTOR_BYTES;
    return this.chunks[Math.floor(sector / CHUNK_SECTORS)]?.[sector % CHUNK_SECTORS] ?? UNTOUCHED;
  }

  /** Compares the bytes from `from` to `to` of a read that began at `base`, one run of a version at a time. */
  private compare(base: number, from: number, to: number): void {
    if (this.contents === undefined) return;
    for (let start = from, end = from; start < to; start = end) {
      const version = this.versionAt(start);
      do end += SECTOR_BYTES;
      while (end < to && this.versionAt(end) === version);
      this.compareRun(this.contents, base, start, end, version);
    }
  }

  private compareRun(contents: SectorContents, base: number, start: number, end: number, version: number): void {
    const count = (end - start) / SECTOR_BYTES;
    if (version === UNKNOWN || (version === UNTOUCHED && !this.startsBlank)) {
      this.counts.unknown += count;
      return;
    }
    const blank = version === UNTOUCHED || version === TRIMMED;
    const at = start - base;
    if (blank ? this.isBlank(at, count) : contents.matches(this.buffer, at, start / SECTOR_BYTES, count, version)) {
      this.counts.checked += count;
    } else if (count > 1) {
      for (let one = start; one < end; one += SECTOR_BYTES)
        this.compareRun(contents, base, one, one + SECTOR_BYTES, version);
    } else {
      this.counts.checked++;
      if (this.isUnsyncedLoss(contents, start / SECTOR_BYTES, at)) return;
      this.counts.mismatches++;
      this.report(start, this.diagnose(contents, start, at));
    }
  }

  private isBlank(at: number, count: number): boolean {
    return (
      this.buffer.isAll(0, at, count) || (this.device.mayReadErased === true && this.buffer.isAll(0xff, at, count))
    );
  }

  private compareAround(offsets: readonly number[], base: number, end: number): void {
    const unreadable = new Set(offsets);
    for (let at = base; at < end; at += SECTOR_BYTES) {
      if (unreadable.has(at)) {
        this.counts.unreadable++;
        this.report(at, "unreadable");
      } else this.compare(base, at, at + SECTOR_BYTES);
    }
  }

  private diagnose(contents: SectorContents, offsetBytes: number, at: number): string {
    if (this.buffer.isAll(0, at)) return "zeros";
    if (this.device.mayReadErased && this.buffer.isAll(0xff, at)) return "erased bytes";
    const identity = contents.identify(this.buffer, at);
    if (identity === undefined) return "damaged data";
    const home = identity.sector * SECTOR_BYTES;
    return home === offsetBytes ? "older data" : `the data of offset ${home}`;
  }

  private report(offsetBytes: number, found: string): void {
    if (this.counts.problems.length < MAX_PROBLEMS) this.counts.problems.push({ offsetBytes, found });
  }
}

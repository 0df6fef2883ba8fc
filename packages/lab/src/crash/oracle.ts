import { SECTOR_BYTES } from "@nandlab/workload";
import { unreadableOffsets } from "../run/checker.js";
import { SectorBuffer, SectorContents } from "../run/sector-contents.js";
import type { BlockDevice } from "../stack/disk.js";

/** A sector's version is the number of the write that made it, or one of these. */
const ZEROS = 0;
const ONES = -1;
/** What a read found that is no version of the sector. */
const UNREADABLE = -2;
const FOREIGN = -3;

const MAX_PROBLEMS = 10;

export interface Problem {
  readonly kind: "lost" | "corrupt";
  readonly offsetBytes: number;
  readonly message: string;
}

function nameOf(version: number): string {
  if (version > 0) return `write ${version}`;
  return ["zeros", "FFh bytes", "an error", "bytes that were never written there"][Math.abs(version)];
}

/**
 * Makes the data of every write, and knows what each page may hold after a cut: any state that it has had since
 * the last sync. The state that a page first shows after a cut is from then on the only right one.
 */
export class Oracle {
  readonly pages: number;
  readonly sectorsPerPage: number;
  /** In sectors. `lost`: unreadable, or back at another version. `corrupt`: wrong bytes, or a page half old, half new. */
  readonly counts: { checked: number; lost: number; corrupt: number };
  /** Of the pages that a cut left in doubt: those that showed their latest state, and those that showed an earlier one. */
  readonly doubts: { new: number; old: number };
  /** The first few. */
  readonly problems: Problem[];

  /** A page has lost the state that it showed after a recovery. */
  hasUnstable = false;

  private readonly versions: Int32Array;
  /** The earlier states of each page that has changed since the last sync. */
  private readonly unsynced = new Map<number, Int32Array[]>();
  private readonly inDoubt = new Set<number>();
  /** For each page, the number of cuts when it was last read whole, and whether a recovery gave it its state. */
  private readonly readAtCut: Int32Array;
  private readonly settledByRecovery: Uint8Array;
  private readonly condemned = new Set<number>();
  private readonly contents: SectorContents;
  private readonly buffer: SectorBuffer;
  private readonly ones: Uint8Array;
  private readonly seen: Int32Array;
  private writes = 0;
  private cuts = 0;

  /** No request may be longer than `maxPages`. The device is taken to hold zeros. The findings of `earlier` go on here. */
  constructor({ sizeBytes, pageBytes }: BlockDevice, seed: number, maxPages: number, earlier?: Oracle) {
    this.counts = earlier?.counts ?? { checked: 0, lost: 0, corrupt: 0 };
    this.doubts = earlier?.doubts ?? { new: 0, old: 0 };
    this.problems = earlier?.problems ?? [];
    this.pages = sizeBytes / pageBytes;
    this.sectorsPerPage = pageBytes / SECTOR_BYTES;
    this.versions = new Int32Array(sizeBytes / SECTOR_BYTES);
    this.readAtCut = new Int32Array(this.pages);
    this.settledByRecovery = new Uint8Array(this.pages);
    this.contents = new SectorContents(seed, maxPages * this.sectorsPerPage);
    this.buffer = new SectorBuffer(maxPages * pageBytes);
    this.ones = new Uint8Array(maxPages * pageBytes).fill(0xff);
    this.seen = new Int32Array(this.sectorsPerPage);
  }

  /** `blank`: the data is all FFh, like an erased page. */
  write(device: Pick<BlockDevice, "write">, sector: number, count: number, blank = false): void {
    const version = blank ? ONES : ++this.writes;
    this.record(sector, count, version);
    const data = blank ? this.ones : this.contents.make(sector, count, version);
    device.write(sector * SECTOR_BYTES, data, count * SECTOR_BYTES);
  }

  trim(device: BlockDevice, sector: number, count: number): void {
    this.record(sector, count, ZEROS);
    device.trim(sector * SECTOR_BYTES, count * SECTOR_BYTES);
  }

  /** A sync or a close has returned. */
  noteSynced(): void {
    this.unsynced.clear();
  }

  noteCut(): void {
    this.cuts++;
    for (const page of this.unsynced.keys()) this.inDoubt.add(page);
  }

  /** These must be checked before the next request. */
  pagesInDoubt(): number[] {
    return [...this.inDoubt];
  }

  isCheckedSinceCut(page: number): boolean {
    return this.readAtCut[page] === this.cuts;
  }

  /** Reads whole pages, and holds each against what it may be. */
  check(device: BlockDevice, firstPage: number, count = 1): void {
    const { pageBytes } = device;
    const unreadable = this.read(device, firstPage, count);
    for (let index = 0; index < count; index++) {
      const page = firstPage + index;
      const isLatest = this.identify(page, index * pageBytes, unreadable);
      const doubted = this.inDoubt.delete(page);
      if (isLatest) this.doubts.new += Number(doubted);
      else this.judge(page, doubted ? (this.unsynced.get(page) ?? []) : []);
      if (doubted) {
        this.unsynced.delete(page);
        this.settledByRecovery[page] = 1;
      }
      this.readAtCut[page] = this.cuts;
    }
    this.counts.checked += count * this.sectorsPerPage;
  }

  /** Reads a page and judges nothing. */
  peek(device: BlockDevice, page: number): "latest" | "error" | "other" {
    const unreadable = this.read(device, page, 1);
    if (this.identify(page, 0, unreadable)) return "latest";
    const latest = this.stateOf(page);
    return this.seen.every((version, index) => version === UNREADABLE || version === latest[index]) ? "error" : "other";
  }

  /** Returns the offsets of the sectors that were unreadable. */
  private read(device: BlockDevice, firstPage: number, count: number): readonly number[] {
    try {
      device.read(firstPage * device.pageBytes, this.buffer.bytes, count * device.pageBytes);
      return [];
    } catch (error) {
      return unreadableOffsets(error);
    }
  }

  private stateOf(page: number): Int32Array {
    return this.versions.subarray(page * this.sectorsPerPage, (page + 1) * this.sectorsPerPage);
  }

  private record(sector: number, count: number, version: number): void {
    const { sectorsPerPage, unsynced } = this;
    for (let page = Math.floor(sector / sectorsPerPage); page * sectorsPerPage < sector + count; page++) {
      const earlier = unsynced.get(page) ?? [];
      earlier.push(this.versions.slice(page * sectorsPerPage, (page + 1) * sectorsPerPage));
      unsynced.set(page, earlier);
      this.settledByRecovery[page] = 0;
    }
    this.versions.fill(version, sector, sector + count);
  }

  /** Fills `seen` from the page at `start` in the buffer. Returns whether that is its latest state. */
  private identify(page: number, start: number, unreadable: readonly number[]): boolean {
    const { buffer, seen, sectorsPerPage } = this;
    let isLatest = true;
    for (let index = 0, at = start; index < sectorsPerPage; index++, at += SECTOR_BYTES) {
      const sector = page * sectorsPerPage + index;
      const version = this.versions[sector];
      if (unreadable.includes(sector * SECTOR_BYTES)) seen[index] = UNREADABLE;
      else if (version > 0 && this.contents.matches(buffer, at, sector, 1, version)) seen[index] = version;
      else seen[index] = this.versionOf(sector, at);
      isLatest &&= seen[index] === version;
    }
    return isLatest;
  }

  private versionOf(sector: number, at: number): number {
    if (this.buffer.isAll(0, at)) return ZEROS;
    if (this.buffer.isAll(0xff, at)) return ONES;
    const identity = this.contents.identify(this.buffer, at);
    return identity?.sector === sector && identity.version >= 1 && identity.version <= this.writes
      ? identity.version
      : FOREIGN;
  }

  /** For a page that is not in its latest state, and may be in one of `earlier`. A page is blamed only once. */
  private judge(page: number, earlier: readonly Int32Array[]): void {
    const { seen } = this;
    const latest = this.stateOf(page);
    if (earlier.some((state) => state.every((version, index) => version === seen[index]))) {
      latest.set(seen);
      this.doubts.old++;
      return;
    }
    if (this.condemned.has(page)) return;
    this.condemned.add(page);
    const first = page * this.sectorsPerPage;
    const allowedAt = (index: number): number[] => [...new Set([...earlier, latest].map((state) => state[index]))];
    const wrong = [...seen.keys()].filter((index) => !allowedAt(index).includes(seen[index]));
    if (wrong.length === 0) {
      const mix = Array.from(seen, nameOf).join(", ");
      this.blame("corrupt", first, seen.length, `its page is neither old nor new, but a mix: ${mix}`);
    }
    const why = this.settledByRecovery[page] && earlier.length === 0 ? ", which it showed after a recovery" : "";
    this.hasUnstable ||= why !== "" && this.problems.length === 0;
    for (const index of wrong) {
      const message = `it reads as ${nameOf(seen[index])}, not ${allowedAt(index).map(nameOf).join(" or ")}${why}`;
      this.blame(seen[index] === FOREIGN ? "corrupt" : "lost", first + index, 1, message);
    }
  }

  private blame(kind: Problem["kind"], sector: number, count: number, message: string): void {
    this.counts[kind] += count;
    if (this.problems.length < MAX_PROBLEMS) this.problems.push({ kind, offsetBytes: sector * SECTOR_BYTES, message });
  }
}

import type { Relaxation, Verdict } from "../crash/config.js";

/** A sector's version is the number of the write that made it, or one of these. */
const BLANK = 0;
const UNREADABLE = -1;
const FOREIGN = -2;
/** Every so many writes are all FFh but for their stamp, and so look nearly like an erased page. */
const WRITES_PER_PALE_ONE = 50;
const STAMP_BYTES = 8;
const SETTLED_SECTORS_WATCHED = 24;

export interface Wrong {
  readonly verdict: Extract<Verdict, "lost" | "corrupt" | "unstable">;
  readonly sector: number;
  /** Such as "reads as write 3, not write 7, which was synced". */
  readonly message: string;
}

function nameOf(version: number): string {
  return version > 0 ? `write ${version}` : ["blank", "an error", "bytes that were never written there"][-version];
}

/** Makes the data of every write, and holds each read against what the firmware promises. */
export class Ledger {
  /** Of the sectors that a cut left in doubt: those that showed their latest state, and those that showed an earlier one. */
  readonly doubts = { new: 0, old: 0 };
  checked = 0;
  /** A page was destroyed, so that an error is as good an answer as any. */
  allowsErrors = false;

  private readonly versions: Int32Array;
  /** The earlier versions of each sector that has changed since the last sync. */
  private readonly unsynced = new Map<number, number[]>();
  /** The versions that each sector may show at its first read after a cut. */
  private readonly inDoubt = new Map<number, number[]>();
  /** The sectors that have their version from such a read, and what else they could have shown. */
  private readonly settled = new Map<number, number[]>();
  /** Written or trimmed before the last cut or stop. */
  private readonly fromEarlierBoot: Uint8Array;
  private readonly expected: Uint8Array;
  private writes = 0;

  constructor(
    readonly sectors: number,
    sectorBytes: number,
    private readonly relaxed: readonly Relaxation[],
  ) {
    this.versions = new Int32Array(sectors);
    this.fromEarlierBoot = new Uint8Array(sectors);
    this.expected = new Uint8Array(sectorBytes);
  }

  /** What to read after a mount: the sectors in doubt, and those that recoveries have settled lately. */
  get watchedSectors(): number[] {
    return [...this.inDoubt.keys(), ...[...this.settled.keys()].slice(-SETTLED_SECTORS_WATCHED)];
  }

  /** Whether a recovery gave the sector the value that it has. */
  isSettled(sector: number): boolean {
    return this.settled.has(sector);
  }

  /** Fills `data` for the sector's next write. */
  noteWrite(sector: number, data: Uint8Array): void {
    this.change(sector, ++this.writes);
    fill(data, sector, this.writes);
  }

  noteTrim(sector: number): void {
    this.change(sector, BLANK);
  }

  noteSynced(): void {
    this.unsynced.clear();
  }

  /** A cut, or a clean stop that has synced. */
  notePowerOff(): void {
    this.fromEarlierBoot.fill(1);
    for (const [sector, earlier] of this.unsynced) this.inDoubt.set(sector, [...earlier, this.versions[sector]]);
    this.unsynced.clear();
  }

  /** `data` is undefined for a read that failed. */
  judge(sector: number, data: Uint8Array | undefined): Wrong | undefined {
    const seen = data === undefined ? UNREADABLE : this.identify(sector, data);
    const latest = this.versions[sector];
    const candidates = this.inDoubt.get(sector);
    this.checked++;
    if (candidates === undefined ? seen !== latest : !candidates.includes(seen)) {
      if (!this.isExcused(sector, seen, candidates !== undefined)) return this.blame(sector, seen, candidates);
    }
    this.versions[sector] = seen === UNREADABLE && this.allowsErrors ? latest : seen;
    if (candidates === undefined || this.versions[sector] !== seen) return undefined;
    this.inDoubt.delete(sector);
    this.settled.set(sector, candidates);
    this.doubts[seen === latest ? "new" : "old"]++;
    return undefined;
  }

  private change(sector: number, version: number): void {
    const earlier = this.unsynced.get(sector) ?? this.inDoubt.get(sector) ?? [];
    this.unsynced.set(sector, [...earlier, this.versions[sector]]);
    this.inDoubt.delete(sector);
    this.settled.delete(sector);
    this.fromEarlierBoot[sector] = 0;
    this.versions[sector] = version;
  }

  private isExcused(sector: number, seen: number, wasInDoubt: boolean): boolean {
    const { relaxed } = this;
    if (seen === UNREADABLE && this.allowsErrors) return true;
    if (!this.fromEarlierBoot[sector]) return false;
    const others = this.settled.get(sector);
    if (relaxed.includes("atomic") && (wasInDoubt || this.versions[sector] < BLANK)) return true;
    if (relaxed.includes("stable") && others !== undefined && (others.includes(seen) || seen === UNREADABLE))
      return true;
    const wasTrimmed = this.versions[sector] === BLANK || this.inDoubt.get(sector)?.includes(BLANK) === true;
    return seen >= BLANK && (relaxed.includes("synced") || (relaxed.includes("trim") && wasTrimmed));
  }

  private blame(sector: number, seen: number, candidates: readonly number[] | undefined): Wrong {
    const right = [...new Set(candidates ?? [this.versions[sector]])].map(nameOf).join(" or ");
    const found = `reads as ${nameOf(seen)}, not ${right}`;
    const others = this.settled.get(sector);
    if (others !== undefined && (others.includes(seen) || seen < BLANK)) {
      return { verdict: "unstable", sector, message: `${found}, which it had shown after a recovery` };
    }
    const wasSynced = candidates === undefined && !this.unsynced.has(sector) && this.versions[sector] !== BLANK;
    return {
      verdict: seen === FOREIGN ? "corrupt" : "lost",
      sector,
      message: wasSynced ? `${found}, which was synced` : found,
    };
  }

  private identify(sector: number, data: Uint8Array): number {
    const version = new DataView(data.buffer, data.byteOffset).getInt32(0, true) ^ stampMask(sector);
    if (version >= 1 && version <= this.writes) {
      fill(this.expected, sector, version);
      if (areEqual(data, this.expected)) return version;
    }
    const [first] = data;
    return (first === 0 || first === 0xff) && data.every((byte) => byte === first) ? BLANK : FOREIGN;
  }
}

function stampMask(sector: number): number {
  return Math.imul(sector + 1, 0x9e3779b1);
}

function areEqual(a: Uint8Array, b: Uint8Array): boolean {
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

/** The version, masked by the sector, and then bytes that follow from both. */
function fill(data: Uint8Array, sector: number, version: number): void {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const end = version % WRITES_PER_PALE_ONE === 0 ? STAMP_BYTES : data.length;
  data.fill(0xff, end - (end % 4));
  let word = version ^ stampMask(sector);
  for (let offset = 0; offset + 4 <= Math.min(end, data.length); offset += 4) {
    view.setInt32(offset, word, true);
    word = (Math.imul(word ^ (word >>> 15), 0x85ebca6b) + version) | 0;
  }
}

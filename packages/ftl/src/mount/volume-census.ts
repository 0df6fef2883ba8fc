import { FtlError } from "../errors.js";
import type { Flash } from "../flash.js";
import { PageId } from "../layout/geometry.js";
import type { PageBuffer } from "../layout/page-buffer.js";
import {
  FORMAT_VERSION,
  geometryMismatch,
  isKnownRecord,
  recordVersion,
  recordVolume,
  resemblesRecord,
  type Volume,
} from "../layout/records.js";
import { tableAsOf } from "../tables/table-pages.js";
import { readLevelsDisagree } from "./interruption.js";
import { OtherCodecs } from "./other-codecs.js";

/** A format begins with so many pads. Once they are there, the volume before it is void. */
export const PADS_OF_A_FORMAT = 2;
/** Unprogrammed bits make a torn version field large. */
const MAX_VERSION = 256;
/** A first format that was cut leaves no more unreadable pages than this. */
const MOST_TORN_PAGES = 2;

interface Candidate {
  readonly volume: Volume;
  /** When its latest record was first written. */
  newest: number;
  /** Its earliest pads, as many as a format writes. */
  pads: { block: number; sequence: number }[];
  hasContents: boolean;
}

/**
 * Tells from the records on a chip which volume it holds. A cut may leave any one page reading well one time and not
 * the next, so no single page turns the old volume into the new: a format's pads void the old, and only what it writes
 * behind them makes the new.
 */
export class VolumeCensus {
  /** Why some records are not for this mount: they were written for another geometry or with other settings. */
  mismatch: FtlError | undefined;
  /** The blocks that begin with an anchor, under any settings. */
  readonly anchors: number[] = [];

  private readonly candidates = new Map<string, Candidate>();
  private readonly otherCodecs: OtherCodecs;
  /** The sequence number of the latest page that is more than a pad. */
  private newestContents = -1;
  private newerVersion: number | undefined;
  private readonly unreadable: { block: number; page: number; version: number }[] = [];

  constructor(private readonly flash: Flash) {
    this.otherCodecs = new OtherCodecs(flash);
  }

  /** Takes note of a written page. Returns whether it is a whole record for this mount. */
  note(block: number, buffer: PageBuffer): boolean {
    const { id, main, intact, sequence } = buffer;
    const { geometry } = this.flash;
    const isPad = id === PageId.PAD || id === PageId.LEAD;
    if (id === PageId.ANCHOR) this.anchors.push(block);
    if (intact && !isPad) this.newestContents = Math.max(this.newestContents, sequence);
    if (id >= geometry.firstHostId) return false;
    if (!intact || buffer.lost !== 0) {
      if (resemblesRecord(main)) this.noteUnreadable(block, buffer);
      return false;
    }
    const version = recordVersion(main) ?? 0;
    if (version > FORMAT_VERSION) this.newerVersion = version;
    if (!isKnownRecord(main)) return false;
    const volume = recordVolume(main);
    const mismatch = geometryMismatch(volume, geometry);
    this.mismatch ??= mismatch;
    if (mismatch !== undefined) return false;

    const key = `${volume.formatSequence} ${volume.logicalPages}`;
    const candidate = this.candidates.get(key) ?? { volume, newest: -1, pads: [], hasContents: false };
    this.candidates.set(key, candidate);
    candidate.newest = Math.max(candidate.newest, id < PageId.FIRST_TABLE ? sequence : tableAsOf(main));
    candidate.hasContents ||= !isPad;
    if (isPad) {
      const pads = [...candidate.pads, { block, sequence }].sort((a, b) => a.sequence - b.sequence);
      candidate.pads = pads.slice(0, PADS_OF_A_FORMAT);
    }
    return true;
  }

  /** The blocks with the pads of formats that got no further. They must go, lest later pages seem to follow them. */
  get unfinishedFormats(): number[] {
    const unfinished = [...this.candidates.values()].filter((candidate) => !this.isFinished(candidate));
    return unfinished.flatMap(({ pads }) => pads.map(({ block }) => block));
  }

  /** The blocks with the pads that void every earlier volume. Until more is written, nothing else may. */
  get voidingPads(): number[] {
    return this.latest()?.pads.map(({ block }) => block) ?? [];
  }

  /** Throws if the chip was written by a later release. */
  refuseNewer(): void {
    const version = this.newerVersion ?? this.unreadableNewerVersion();
    if (version === undefined) return;
    const versions = `version ${version} of the FTL's format, and this release reads up to ${FORMAT_VERSION}`;
    throw new FtlError("newer-format", `the chip holds ${versions}; upgrade nandlab, or erase the chip`);
  }

  /** The chip's volume, or why it has none. `fadedPages` lie in blocks that are wholly unreadable. */
  volume(fadedPages: () => number): Volume | FtlError {
    if (this.mismatch !== undefined) return this.mismatch;
    const { model } = this.flash.geometry.chip;
    const latest = this.latest();
    if (latest !== undefined && this.isFinished(latest)) return latest.volume;
    const isReadable = [...this.candidates.values()].some(({ hasContents }) => hasContents);
    const hasRemains = (): boolean =>
      this.newestContents >= 0 || Math.max(this.unreadable.length, fadedPages()) > MOST_TORN_PAGES;
    if (!isReadable && hasRemains()) {
      const cause = "too decayed to mount: the FTL's records cannot be read at any read level";
      const advice = "Unless it was formatted with another chip description, its data is lost, and it needs a format";
      return new FtlError("decayed", `this ${model} is ${cause}. ${advice}`);
    }
    if (latest !== undefined)
      return new FtlError("not-formatted", `a format of this ${model} was cut short; format it again`);
    return new FtlError("not-formatted", `this ${model} holds no nandlab FTL; format it first`);
  }

  private latest(): Candidate | undefined {
    return this.newestFirst().find((each) => this.isFinished(each) || each.pads.length === PADS_OF_A_FORMAT);
  }

  private newestFirst(): Candidate[] {
    return [...this.candidates.values()].sort((a, b) => b.newest - a.newest || b.pads.length - a.pads.length);
  }

  /** Its other records may have decayed, and then the pages written since tell. */
  private isFinished(candidate: Candidate): boolean {
    const { hasContents, volume } = candidate;
    return hasContents || (this.newestContents >= volume.formatSequence && this.newestFirst()[0] === candidate);
  }

  private noteUnreadable(block: number, { page, main }: PageBuffer): void {
    this.unreadable.push({ block, page, version: recordVersion(main) ?? 0 });
    const id = this.otherCodecs.idOf(block, page);
    if (id === undefined) return;
    if (id === PageId.ANCHOR) this.anchors.push(block);
    const advice = "mount it with the chip description and the payload setting that it was formatted with";
    this.mismatch ??= new FtlError("mismatch", `the chip holds an FTL that was written with other settings; ${advice}`);
  }

  /** A later format may lay out its spare area differently, so pages that fail to decode can tell of it, if all agree. */
  private unreadableNewerVersion(): number | undefined {
    const [first] = this.unreadable;
    if (first === undefined || this.candidates.size > 0 || this.mismatch !== undefined) return undefined;
    const { version, block, page } = first;
    const agreeing = this.unreadable.filter((other) => other.version === version).length;
    const isNewer = version > FORMAT_VERSION && version < MAX_VERSION && 2 * agreeing > this.unreadable.length;
    return isNewer && !readLevelsDisagree(this.flash, block, page) ? version : undefined;
  }
}

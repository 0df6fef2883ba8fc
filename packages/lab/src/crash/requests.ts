import type { Random } from "@nandlab/workload";
import { pick } from "./aims.js";

export interface HostRequest {
  readonly kind: "write" | "read" | "trim" | "sync" | "idle";
  readonly sector: number;
  /** In sectors; 0 for a sync and an idle step. */
  readonly count: number;
  /** A write of nothing but FFh. */
  readonly blank: boolean;
}

/** Longer than most blocks, so that one request can free a block, or fill one. */
export const MAX_REQUEST_PAGES = 80;

const KINDS = [
  [64, "write"],
  [6, "trim"],
  [12, "sync"],
  [2, "idle"],
  [6, "read"],
] as const;
const SHAPES = [
  [55, "page"],
  [44.5, "any"],
  [0.5, "long"],
] as const;
/** `again` makes pages with several unsynced states, and `next` runs of sectors that the FTL gathers into a page. */
const PLACES = [
  [35, "anywhere"],
  [35, "hot"],
  [15, "again"],
  [15, "next"],
] as const;
const HOT_SHARE = 1 / 8;
const BLANK_ODDS = 50;

/** A seeded, endless mix of every kind of request, at any alignment. */
export class RequestMix {
  private lastSector = 0;
  private nextSector = 0;

  constructor(
    private readonly random: Random,
    private readonly pages: number,
    private readonly sectorsPerPage: number,
    /** Without data, all that can be seen of a page is whether it is there: so requests are of whole, blank pages. */
    private readonly payload = true,
  ) {}

  next(): HostRequest {
    const { random, sectorsPerPage } = this;
    const [, kind] = pick(random, KINDS);
    if (kind === "sync" || kind === "idle") return { kind, sector: 0, count: 0, blank: false };

    const sectors = this.pages * sectorsPerPage;
    if (!this.payload) return this.wholePages(random.below(3) === 0 ? "trim" : kind);
    const [, shape] = pick(random, SHAPES);
    const start = this.place(sectors);
    const sector = shape === "page" ? start - (start % sectorsPerPage) : start;
    const most = (shape === "long" ? MAX_REQUEST_PAGES - 1 : 3) * sectorsPerPage;
    const count = shape === "page" ? sectorsPerPage : Math.min(1 + random.below(most), sectors - sector);
    this.lastSector = sector;
    this.nextSector = (sector + count) % sectors;
    return { kind, sector, count, blank: kind === "write" && random.below(BLANK_ODDS) === 0 };
  }

  private wholePages(kind: HostRequest["kind"]): HostRequest {
    const { random, pages, sectorsPerPage } = this;
    const page = Math.floor(this.place(pages * sectorsPerPage) / sectorsPerPage);
    const count = Math.min(1 + random.below(kind === "trim" ? 2 : 4), pages - page);
    this.lastSector = page * sectorsPerPage;
    this.nextSector = ((page + count) % pages) * sectorsPerPage;
    return { kind, sector: this.lastSector, count: count * sectorsPerPage, blank: true };
  }

  private place(sectors: number): number {
    const [, place] = pick(this.random, PLACES);
    if (place === "again") return this.lastSector;
    if (place === "next") return this.nextSector;
    return this.random.below(place === "hot" ? Math.ceil(sectors * HOT_SHARE) : sectors);
  }
}

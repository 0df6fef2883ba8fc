import type { Geometry } from "../layout/geometry.js";
import { PageId } from "../layout/geometry.js";
import type { BlockTable } from "../space/block-table.js";
import { PageMap, UNMAPPED } from "../space/page-map.js";

/** The map as a scan builds it: of the copies of an id that it is offered, the one with the highest sequence number. */
export class NewestCopies {
  readonly map: PageMap;
  /** The mapped copy's sequence number less its block's, in 24 bits. */
  private readonly deltaLow: Uint16Array;
  private readonly deltaHigh: Uint8Array;

  constructor(
    private readonly geometry: Geometry,
    private readonly blocks: BlockTable,
  ) {
    this.map = new PageMap(geometry);
    this.deltaLow = new Uint16Array(geometry.idCount);
    this.deltaHigh = new Uint8Array(geometry.idCount);
  }

  /** The sequence number of an id's mapped copy, or -1. */
  sequenceOf(id: number): number {
    const address = this.map.addressOf(id);
    if (address === UNMAPPED) return -1;
    return this.blocks.openedAt[address >> this.geometry.pageShift] + this.deltaHigh[id] * 65_536 + this.deltaLow[id];
  }

  /** The block's `openedAt` must be set. */
  offer(id: number, block: number, page: number, sequence: number): void {
    if (id < PageId.FIRST_TABLE || sequence <= this.sequenceOf(id)) return;
    const delta = sequence - this.blocks.openedAt[block];
    this.map.set(id, (block << this.geometry.pageShift) | page);
    this.deltaLow[id] = delta;
    this.deltaHigh[id] = delta >> 16;
  }
}

import type { Geometry } from "../layout/geometry.js";

export const UNMAPPED = -1;

function nextBit(words: Int32Array, from: number, end: number): number {
  for (let index = from; index < end; index = (index | 31) + 1) {
    const bits = words[index >> 5] >> index;
    if (bits !== 0) return Math.min(end, index + 31 - Math.clz32(bits & -bits));
  }
  return end;
}

/** From ids to page addresses, with one bit for each address that says whether it is in the map. */
export class PageMap {
  /** The address plus one, so that the untouched part of a large map costs no memory. */
  private readonly entries: Int32Array;
  private readonly validBits: Int32Array;
  /** No id from here on has ever been mapped. */
  end = 0;
  /** One bit for each id that was set since `trackChanges`. */
  private changedBits: Int32Array | undefined = undefined;

  constructor(geometry: Geometry) {
    this.entries = new Int32Array(geometry.idCount);
    this.validBits = new Int32Array(Math.ceil((geometry.blocks * 2 ** geometry.pageShift) / 32));
  }

  get ramBytes(): number {
    return this.entries.byteLength + this.validBits.byteLength + (this.changedBits?.byteLength ?? 0);
  }

  addressOf(id: number): number {
    return this.entries[id] - 1;
  }

  isValid(address: number): boolean {
    return (this.validBits[address >> 5] & (1 << address)) !== 0;
  }

  /** The first valid address from `from` on, or `end` if there is none before it. */
  nextValid(from: number, end: number): number {
    return nextBit(this.validBits, from, end);
  }

  /** Maps an id, or unmaps it. Returns its address before. */
  set(id: number, address: number): number {
    const before = this.entries[id] - 1;
    this.entries[id] = address + 1;
    if (before !== UNMAPPED) this.validBits[before >> 5] &= ~(1 << before);
    if (address !== UNMAPPED) this.validBits[address >> 5] |= 1 << address;
    if (id >= this.end) this.end = id + 1;
    if (this.changedBits !== undefined) this.changedBits[id >> 5] |= 1 << id;
    return before;
  }

  trackChanges(on: boolean): void {
    this.changedBits = on ? new Int32Array(Math.ceil(this.entries.length / 32)) : undefined;
  }

  /** The first id from `from` on that was set while changes were tracked, or `end`. */
  nextChanged(from: number): number {
    return this.changedBits === undefined ? this.end : nextBit(this.changedBits, from, this.end);
  }

  /** The first mapped id from `from` on, or `end`. */
  nextMapped(from: number): number {
    const { entries, end } = this;
    let id = from;
    while (id < end && entries[id] === 0) id++;
    return Math.min(id, end);
  }

  /** Searches the whole map: only for a page whose header is unreadable. */
  idAt(address: number): number {
    return this.entries.indexOf(address + 1);
  }
}

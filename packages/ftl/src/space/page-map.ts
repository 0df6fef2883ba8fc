import type { Geometry } from "../layout/geometry.js";

export const UNMAPPED = -1;

/** From ids to page addresses, with one bit for each address that says whether it is in the map. */
export class PageMap {
  /** The address plus one, so that the untouched part of a large map costs no memory. */
  private readonly entries: Int32Array;
  private readonly validBits: Int32Array;
  /** No id from here on has ever been mapped. */
  end = 0;

  constructor(geometry: Geometry) {
    this.entries = new Int32Array(geometry.idCount);
    this.validBits = new Int32Array(Math.ceil((geometry.blocks * 2 ** geometry.pageShift) / 32));
  }

  get ramBytes(): number {
    return this.entries.byteLength + this.validBits.byteLength;
  }

  addressOf(id: number): number {
    return this.entries[id] - 1;
  }

  isValid(address: number): boolean {
    return (this.validBits[address >> 5] & (1 << address)) !== 0;
  }

  /** The first valid address from `from` on, or `end` if there is none before it. */
  nextValid(from: number, end: number): number {
    for (let address = from; address < end; address = (address | 31) + 1) {
      const bits = this.validBits[address >> 5] >> address;
      if (bits !== 0) return Math.min(end, address + 31 - Math.clz32(bits & -bits));
    }
    return end;
  }

  /** Maps an id, or unmaps it. Returns its address before. */
  set(id: number, address: number): number {
    const before = this.entries[id] - 1;
    this.entries[id] = address + 1;
    if (before !== UNMAPPED) this.validBits[before >> 5] &= ~(1 << before);
    if (address !== UNMAPPED) this.validBits[address >> 5] |= 1 << address;
    if (id >= this.end) this.end = id + 1;
    return before;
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

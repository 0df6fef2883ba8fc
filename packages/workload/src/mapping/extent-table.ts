import { mix32 } from "../random/random.js";

export const NONE = -1;

/**
 * Which extent of which traced device each slot of the logical space stands for. Slots are handed out in order, and
 * once all are taken, the least recently used changes hands. All its memory, 28 to 32 bytes a slot, is taken at once.
 */
export class ExtentTable {
  slotsUsed = 0;
  evictions = 0;
  readonly devices: Int32Array;
  readonly extents: Float64Array;
  private readonly buckets: Int32Array;
  private readonly nextInBucket: Int32Array;
  /** A ring in order of use. Entry `slots` is its head: the newest slot is older than it, and the oldest newer. */
  private readonly older: Int32Array;
  private readonly newer: Int32Array;

  constructor(readonly slots: number) {
    this.devices = new Int32Array(slots);
    this.extents = new Float64Array(slots);
    this.buckets = new Int32Array(2 ** Math.ceil(Math.log2(slots))).fill(NONE);
    this.nextInBucket = new Int32Array(slots);
    this.older = new Int32Array(slots + 1);
    this.newer = new Int32Array(slots + 1);
    this.older[slots] = slots;
    this.newer[slots] = slots;
  }

  find(device: number, extent: number): number {
    let slot = this.buckets[this.bucketOf(device, extent)];
    while (slot !== NONE && (this.extents[slot] !== extent || this.devices[slot] !== device)) {
      slot = this.nextInBucket[slot];
    }
    return slot;
  }

  /** The extent's slot, given to it now if it has none, and marked as just used. */
  use(device: number, extent: number): number {
    let slot = this.find(device, extent);
    if (slot === NONE) {
      slot = this.slotsUsed < this.slots ? this.slotsUsed++ : this.evictOldest();
      const bucket = this.bucketOf(device, extent);
      this.devices[slot] = device;
      this.extents[slot] = extent;
      this.nextInBucket[slot] = this.buckets[bucket];
      this.buckets[bucket] = slot;
    } else {
      this.leaveRing(slot);
    }
    const newest = this.older[this.slots];
    this.older[slot] = newest;
    this.newer[slot] = this.slots;
    this.newer[newest] = slot;
    this.older[this.slots] = slot;
    return slot;
  }

  private evictOldest(): number {
    const slot = this.newer[this.slots];
    this.leaveRing(slot);
    const bucket = this.bucketOf(this.devices[slot], this.extents[slot]);
    let before = this.buckets[bucket];
    if (before === slot) {
      this.buckets[bucket] = this.nextInBucket[slot];
    } else {
      while (this.nextInBucket[before] !== slot) before = this.nextInBucket[before];
      this.nextInBucket[before] = this.nextInBucket[slot];
    }
    this.evictions++;
    return slot;
  }

  private leaveRing(slot: number): void {
    this.newer[this.older[slot]] = this.newer[slot];
    this.older[this.newer[slot]] = this.older[slot];
  }

  private bucketOf(device: number, extent: number): number {
    return mix32((extent | 0) ^ mix32(device + Math.imul((extent / 2 ** 32) | 0, 65_537))) & (this.buckets.length - 1);
  }
}

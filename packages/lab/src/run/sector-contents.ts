import { SECTOR_BYTES } from "@nandlab/workload";

const SECTOR_WORDS = SECTOR_BYTES / 4;
/** V8 compares 64-bit integers without allocating, and about as fast as a call of memcmp. */
const SECTOR_LONGS = SECTOR_BYTES / 8;
/** Prime, so that sectors a power of two apart get different bodies. */
const BODIES = 127;

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

/** Room for a read, which is compared several bytes at a time. */
export class SectorBuffer {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly longs: BigInt64Array;

  constructor(lengthBytes: number) {
    this.bytes = new Uint8Array(lengthBytes);
    this.words = new Int32Array(this.bytes.buffer);
    this.longs = new BigInt64Array(this.bytes.buffer);
  }

  /** Whether each byte of the `count` sectors at byte `start` is `byte`. */
  isAll(byte: number, start: number, count = 1): boolean {
    const { words } = this;
    const word = Math.imul(byte, 0x01010101);
    for (let at = start >> 2, end = at + count * SECTOR_WORDS; at < end; at++) if (words[at] !== word) return false;
    return true;
  }
}

/**
 * The bytes of each version of each sector, derived from a seed and never stored.
 *
 * A sector is one of a ring of random bodies, with its number and version stamped on both ends. Neighbours written
 * together take neighbouring bodies, so a request's data is a view of the ring and costs only its stamps.
 */
export class SectorContents {
  private readonly words: Int32Array;
  private readonly longs: BigInt64Array;
  private readonly views: readonly Uint8Array[];
  /** The same, each cut to the length that was last asked of it, which spares the device a view of its own. */
  private readonly exactViews: Uint8Array[];
  private readonly sectorMask: number;
  private readonly versionMask: number;

  constructor(seed: number, maxSectors: number) {
    this.words = new Int32Array((BODIES + maxSectors) * SECTOR_WORDS);
    this.longs = new BigInt64Array(this.words.buffer);
    this.sectorMask = mix(seed ^ 0x5ec70b5);
    this.versionMask = mix(this.sectorMask + 1);
    for (let index = 0; index < this.words.length; index++) {
      this.words[index] = mix(this.versionMask + Math.imul(index % (BODIES * SECTOR_WORDS), 0x9e3779b9));
    }
    this.views = Array.from({ length: BODIES }, (_, body) => new Uint8Array(this.words.buffer, body * SECTOR_BYTES));
    this.exactViews = [...this.views];
  }

  /** The `count` sectors from `sector` on. They are good until the next call. */
  make(sector: number, count: number, version: number): Uint8Array {
    const body = this.stamp(sector, count, version);
    const bytes = count * SECTOR_BYTES;
    if (this.exactViews[body].length !== bytes) this.exactViews[body] = this.views[body].subarray(0, bytes);
    return this.exactViews[body];
  }

  /** Whether the `count` sectors at byte `start` of `found` are just what `make` gives. */
  matches(found: SectorBuffer, start: number, sector: number, count: number, version: number): boolean {
    const from = this.stamp(sector, count, version) * SECTOR_LONGS;
    const ours = this.longs;
    const read = found.longs;
    for (let a = from, b = start >> 3, end = from + count * SECTOR_LONGS; a < end; a += 4, b += 4) {
      if (ours[a] !== read[b] || ours[a + 1] !== read[b + 1]) return false;
      if (ours[a + 2] !== read[b + 2] || ours[a + 3] !== read[b + 3]) return false;
    }
    return true;
  }

  /** Which sector and version the 512 bytes at `start` are, if they are exactly one. */
  identify(found: SectorBuffer, start: number): { sector: number; version: number } | undefined {
    const sector = (found.words[start >> 2] ^ this.sectorMask) >>> 0;
    const version = (found.words[(start >> 2) + 1] ^ this.versionMask) >>> 0;
    return this.matches(found, start, sector, 1, version) ? { sector, version } : undefined;
  }

  /** Returns the first of the bodies that it stamped. */
  private stamp(sector: number, count: number, version: number): number {
    const { words, sectorMask } = this;
    const body = (sector + (mix(version) >>> 8)) % BODIES;
    const versionStamp = version ^ this.versionMask;
    for (let index = 0, at = body * SECTOR_WORDS; index < count; index++, at += SECTOR_WORDS) {
      words[at] = words[at + SECTOR_WORDS - 2] = (sector + index) ^ sectorMask;
      words[at + 1] = words[at + SECTOR_WORDS - 1] = versionStamp;
    }
    return body;
  }
}

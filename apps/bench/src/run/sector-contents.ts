import { SECTOR_BYTES } from "@nandlab/workload";

const SECTOR_WORDS = SECTOR_BYTES / 4;
/** Prime, so that sectors a power of two apart get different bodies. */
const BODIES = 127;

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

/**
 * The bytes of each version of each sector, derived from a seed and never stored.
 *
 * A sector is one of a ring of random bodies, with its number and version stamped on both ends. Neighbours written
 * together take neighbouring bodies, so a request's data is a view of the ring and costs only its stamps.
 */
export class SectorContents {
  private readonly words: Int32Array;
  private readonly views: readonly Buffer[];
  /** The same, each cut to the length that was last asked of it, which spares the device a view of its own. */
  private readonly exactViews: Buffer[];
  private readonly sectorMask: number;
  private readonly versionMask: number;

  constructor(seed: number, maxSectors: number) {
    this.words = new Int32Array((BODIES + maxSectors) * SECTOR_WORDS);
    this.sectorMask = mix(seed ^ 0x5ec70b5);
    this.versionMask = mix(this.sectorMask + 1);
    for (let index = 0; index < this.words.length; index++) {
      this.words[index] = mix(this.versionMask + Math.imul(index % (BODIES * SECTOR_WORDS), 0x9e3779b9));
    }
    this.views = Array.from({ length: BODIES }, (_, body) => Buffer.from(this.words.buffer, body * SECTOR_BYTES));
    this.exactViews = [...this.views];
  }

  /** The `count` sectors from `sector` on. They are good until the next call. */
  make(sector: number, count: number, version: number): Buffer {
    const { words, sectorMask } = this;
    const body = (sector + (mix(version) >>> 8)) % BODIES;
    const versionStamp = version ^ this.versionMask;
    for (let index = 0, at = body * SECTOR_WORDS; index < count; index++, at += SECTOR_WORDS) {
      words[at] = words[at + SECTOR_WORDS - 2] = (sector + index) ^ sectorMask;
      words[at + 1] = words[at + SECTOR_WORDS - 1] = versionStamp;
    }
    const bytes = count * SECTOR_BYTES;
    if (this.exactViews[body].length !== bytes) this.exactViews[body] = this.views[body].subarray(0, bytes);
    return this.exactViews[body];
  }

  /** Which sector and version these 512 bytes are, if they are exactly one. */
  identify(data: Buffer): { sector: number; version: number } | undefined {
    const [sectorStamp, versionStamp] = new Int32Array(Uint8Array.from(data.subarray(0, 8)).buffer);
    const sector = (sectorStamp ^ this.sectorMask) >>> 0;
    const version = (versionStamp ^ this.versionMask) >>> 0;
    return data.compare(this.make(sector, 1, version), 0, SECTOR_BYTES) === 0 ? { sector, version } : undefined;
  }
}

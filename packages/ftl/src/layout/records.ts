import { FtlError } from "../errors.js";
import { Cursor, countBits, getUint } from "./bytes.js";

export const FORMAT_VERSION = 2;
/** "NLFT". */
const MAGIC = 0x54464c4e;
const MOST_WRONG_MAGIC_BITS = 6;
export const PREFIX_BYTES = 22;
export const SEQUENCE_BYTES = 6;

/** What formatting fixes. Every page of the FTL's own begins with it, so that no single page is vital. */
export interface Volume {
  readonly logicalPages: number;
  /** Host pages and trims with a lower sequence number belong to an earlier format. */
  readonly formatSequence: number;
  /** The numbering of blocks and ids follows from these, so the volume means nothing with others. */
  readonly dies: number;
  readonly blocks: number;
}

/** Clears a main area and writes the prefix. Returns a cursor at the record's body. */
export function beginRecord(main: Uint8Array, volume: Volume): Cursor {
  const cursor = new Cursor(main.fill(0xff), 0);
  cursor.put(4, MAGIC);
  cursor.put(2, FORMAT_VERSION);
  cursor.put(4, volume.logicalPages);
  cursor.put(SEQUENCE_BYTES, volume.formatSequence);
  cursor.put(2, volume.dies);
  cursor.put(4, volume.blocks);
  return cursor;
}

/** The format version that a main area claims, if it begins like a record. */
export function recordVersion(main: Uint8Array): number | undefined {
  const cursor = new Cursor(main, 0);
  return cursor.get(4) === MAGIC ? cursor.get(2) : undefined;
}

/** Whether a main area begins like a record of a version that this release reads. */
export function isKnownRecord(main: Uint8Array): boolean {
  const version = recordVersion(main) ?? 0;
  return version >= 1 && version <= FORMAT_VERSION;
}

/** Whether a main area begins like a record, but for as many wrong bits as chance seldom spares. */
export function resemblesRecord(main: Uint8Array): boolean {
  return countBits(getUint(main, 0, 4) ^ MAGIC) + countBits(main[5]) <= MOST_WRONG_MAGIC_BITS;
}

export function recordVolume(main: Uint8Array): Volume {
  const cursor = new Cursor(main, 6);
  return {
    logicalPages: cursor.get(4),
    formatSequence: cursor.get(SEQUENCE_BYTES),
    dies: cursor.get(2),
    blocks: cursor.get(4),
  };
}

type Extent = Pick<Volume, "dies" | "blocks">;

/** The error for a volume that was made for other dies or blocks than these. */
export function geometryMismatch(volume: Extent, chip: Extent): FtlError | undefined {
  if (volume.dies === chip.dies && volume.blocks === chip.blocks) return undefined;
  const [then, now] = [volume, chip].map(
    ({ dies, blocks }) => `${blocks} blocks on ${dies} ${dies === 1 ? "die" : "dies"}`,
  );
  return new FtlError(
    "mismatch",
    `the FTL was formatted for ${then}, but the driver has ${now}; give it the same chip`,
  );
}

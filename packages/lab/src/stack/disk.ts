import { SECTOR_BYTES } from "@nandlab/workload";

/** What requests are made of: an FTL, or anything like one. Offsets and lengths are multiples of 512. */
export interface BlockDevice {
  readonly sizeBytes: number;
  /** The least that it writes without reading first. */
  readonly pageBytes: number;
  /** A trim leaves alone all but the whole, aligned units of this size in its range. Infinite: it has none. Default: 512. */
  readonly trimBytes?: number;
  /** Whether a sector that was never written, or was trimmed, may read as all FFh. It may always read as zeros. */
  readonly mayReadErased?: boolean;
  /** Throws an error with the code `unreadable` and the sectors' `offsets`, once it has read the others. */
  read(offsetBytes: number, target: Uint8Array, lengthBytes: number): void;
  write(offsetBytes: number, source: Uint8Array, lengthBytes: number): void;
  trim(offsetBytes: number, lengthBytes: number): void;
}

/** What the experiments work on, from one mount to the next. Our FTL is one, and a user's firmware another. */
export interface Disk extends BlockDevice {
  /** Every earlier write must now survive a cut. */
  sync(): void;
  /** Does a step of background work, and returns whether there was any. */
  idle(): boolean;
  close(): void;
}

/** Where the part of a range begins that a trim takes effect in. */
export function trimStart({ trimBytes = SECTOR_BYTES }: BlockDevice, offsetBytes: number): number {
  return Number.isFinite(trimBytes) ? Math.ceil(offsetBytes / trimBytes) * trimBytes : 0;
}

/** The length of that part, which may be 0. */
export function trimLength(device: BlockDevice, offsetBytes: number, lengthBytes: number): number {
  const { trimBytes = SECTOR_BYTES } = device;
  const endBytes = offsetBytes + lengthBytes;
  return Math.max(0, endBytes - (endBytes % trimBytes) - trimStart(device, offsetBytes));
}

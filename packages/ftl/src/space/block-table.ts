export const BlockState = {
  /** Holds nothing that is needed. It is erased only when it is opened. */
  FREE: 0,
  /** Being erased, filled or given its summary. */
  OPEN: 1,
  /** Full, and known to the victim policy. */
  CLOSED: 2,
  /** Its valid pages are being moved out. */
  DRAINING: 3,
  /** Empty but not free: a trim is not yet on flash, it awaits examination, or it is kept for the next anchor. */
  WAITING: 4,
  CHECKPOINT: 5,
  FACTORY_BAD: 6,
  RETIRED: 7,
} as const;
export type BlockState = (typeof BlockState)[keyof typeof BlockState];

export const BlockFlag = {
  /** Known to be erased. A block that only looks erased after a power cut is not trusted. */
  ERASED: 0x01,
  /** Holds the last copy of a page whose trim is not yet on flash. */
  TRIM_PINNED: 0x02,
  /** A program failed here. */
  FAILED: 0x04,
  /** Its corrections suggest a stuck byte. */
  SUSPECT: 0x08,
  /** It is queued to have its data moved. */
  MOVE_QUEUED: 0x10,
} as const;

/** What is known about each block. */
export class BlockTable {
  readonly state: Uint8Array;
  readonly flags: Uint8Array;
  readonly stream: Uint8Array;
  readonly validPages: Uint16Array;
  readonly eraseCount: Uint32Array;
  readonly readsSinceErase: Uint32Array;
  /** Over the block's whole life. */
  readonly correctedBits: Uint32Array;
  /** The sequence number at which the block was opened. */
  readonly openedAt: Float64Array;
  erasesSinceMount = 0;

  constructor(readonly count: number) {
    this.state = new Uint8Array(count);
    this.flags = new Uint8Array(count);
    this.stream = new Uint8Array(count);
    this.validPages = new Uint16Array(count);
    this.eraseCount = new Uint32Array(count);
    this.readsSinceErase = new Uint32Array(count);
    this.correctedBits = new Uint32Array(count);
    this.openedAt = new Float64Array(count);
  }

  get ramBytes(): number {
    return Object.values(this).reduce(
      (sum: number, table) => sum + (ArrayBuffer.isView(table) ? table.byteLength : 0),
      0,
    );
  }

  has(block: number, flags: number): boolean {
    return (this.flags[block] & flags) !== 0;
  }

  isGood(block: number): boolean {
    return this.state[block] < BlockState.FACTORY_BAD;
  }

  countErase(block: number): void {
    this.eraseCount[block]++;
    this.readsSinceErase[block] = 0;
    this.erasesSinceMount++;
  }

  /** What a block's erase count will be if a power cut finds it half filled and without a summary. */
  eraseCountWhenOpen(block: number): number {
    const counted = !this.isGood(block) || this.state[block] === BlockState.OPEN || this.has(block, BlockFlag.ERASED);
    return this.eraseCount[block] + (counted ? 0 : 1);
  }
}

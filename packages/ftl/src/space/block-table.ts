export const BlockState = {
  /** Holds nothing that is needed. It is erased only when it is opened. */
  FREE: 0,
  /** Being erased, filled or given its summary. */
  OPEN: 1,
  /** Full, and known to the victim policy. */
  CLOSED: 2,
  /** Its valid pages are being moved out. */
  DRAINING: 3,
  /** Empty but not free: it is pinned, awaits examination, or is a lifeboat. */
  WAITING: 4,
  CHECKPOINT: 5,
  FACTORY_BAD: 6,
  RETIRED: 7,
} as const;
export type BlockState = (typeof BlockState)[keyof typeof BlockState];

export const BlockFlag = {
  /** Known to be erased. A block that only looks erased after a power cut is not trusted. */
  ERASED: 0x01,
  /** It must not be erased before a record is on flash: as a rule, the trim of a page whose last copy it holds. */
  PINNED: 0x02,
  /** A program or an erase failed here. */
  FAILED: 0x04,
  /** Its corrections suggest a stuck byte. */
  SUSPECT: 0x08,
  /** It is queued to have its data moved. */
  MOVE_QUEUED: 0x10,
  /** Nothing has been written since its last erase began, or it looked so to the mount. */
  BLANK: 0x20,
  /** It failed once while other blocks worked, and then passed its examination. The next such failure retires it. */
  STRUCK: 0x40,
  /** Kept erased, for when no other free block will erase. */
  LIFEBOAT: 0x80,
} as const;

/** What is known about each block. */
export class BlockTable {
  readonly state: Uint8Array;
  readonly flags: Uint8Array;
  readonly stream: Uint8Array;
  readonly validPages: Uint16Array;
  readonly eraseCount: Uint32Array;
  readonly readsSinceErase: Uint32Array;
  /** The reads that the wear table on flash allows for. */
  readonly readsRecorded: Uint32Array;
  /** How many of `readsSinceErase` came before this mount. */
  readonly readsBeforeMount: Uint32Array;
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
    this.readsRecorded = new Uint32Array(count);
    this.readsBeforeMount = new Uint32Array(count);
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
    this.readsSinceErase[block] = this.readsRecorded[block] = this.readsBeforeMount[block] = 0;
    this.flags[block] |= BlockFlag.BLANK;
    this.erasesSinceMount++;
  }

  /** Call before the first program of an erased block. */
  noteWritten(block: number): void {
    this.flags[block] &= ~(BlockFlag.ERASED | BlockFlag.BLANK);
  }

  /** Over the blocks in service. */
  meanEraseCount(): number {
    let [good, erases] = [0, 0];
    for (let block = 0; block < this.count; block++) {
      if (!this.isGood(block)) continue;
      good++;
      erases += this.eraseCount[block];
    }
    return erases / Math.max(1, good);
  }

  /** What a block's erase count will be if a power cut finds it half filled and without a summary. */
  eraseCountWhenOpen(block: number): number {
    const counted = !this.isGood(block) || this.state[block] === BlockState.OPEN || this.has(block, BlockFlag.ERASED);
    return this.eraseCount[block] + (counted ? 0 : 1);
  }
}

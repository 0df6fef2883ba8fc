import { Cause } from "../counters.js";
import type { Flash } from "../flash.js";
import { looksErased } from "../layout/blank-pages.js";
import { PageBuffer } from "../layout/page-buffer.js";
import { columnsIn, EVERY_PAGE, type Locator } from "./steering.js";

/** A column that is stuck in this many pages is steered in the whole block. */
const PAGES_FOR_WHOLE_BLOCK = 3;

export interface Findings {
  readonly stuck: readonly Locator[];
  /** The chip reported a failed program or erase during the test. */
  readonly failedStatus: boolean;
}

/** Tests a block that holds no data. */
export class Examiner {
  private readonly buffer: PageBuffer;
  private failedStatus = false;

  constructor(private readonly flash: Flash) {
    this.buffer = new PageBuffer(flash.geometry);
  }

  /**
   * Drives every cell both ways, twice. A byte that is wrong both times is stuck; the others were passing errors.
   * Returns `undefined` for a block that is broken in some larger way. The block is left unerased.
   */
  examine(block: number): Findings | undefined {
    this.failedStatus = false;
    const first = this.wrongBytes(block);
    const second = first !== undefined && first.size > 0 ? this.wrongBytes(block) : first;
    if (first === undefined || second === undefined) return undefined;

    const { rawBytes } = this.flash.geometry;
    const pagesByColumn = new Map<number, number[]>();
    for (const place of first) {
      if (!second.has(place)) continue;
      const column = place % rawBytes;
      pagesByColumn.set(column, [...(pagesByColumn.get(column) ?? []), Math.floor(place / rawBytes)]);
    }
    const stuck = [...pagesByColumn].flatMap(([column, pages]) =>
      (pages.length >= PAGES_FOR_WHOLE_BLOCK ? [EVERY_PAGE] : pages).map((page) => ({ page, column })),
    );
    return { stuck, failedStatus: this.failedStatus };
  }

  /** A byte stuck at other than FFh fails every erase. True if such known bytes are all that a failed erase left. */
  explainsFailedErase(block: number, locators: readonly Locator[]): boolean {
    if (locators.length === 0) return false;
    const { data } = this.buffer;
    let explained = false;
    for (let page = 0; page < this.flash.geometry.pagesPerBlock; page++) {
      this.flash.readRaw(block, page, this.buffer, 0);
      for (const column of columnsIn(locators, page)) {
        explained ||= data[column] !== 0xff;
        data[column] = 0xff;
      }
      if (!looksErased(data, 0, this.flash.layout, 0)) return false;
    }
    return explained;
  }

  /** Erases and reads the block, then fills it with zeros and reads it. Returns `page * rawBytes + column` values. */
  private wrongBytes(block: number): Set<number> | undefined {
    const { flash, buffer } = this;
    const { pagesPerBlock, pageBytes, chip } = flash.geometry;
    const wrong = new Set<number>();
    const pattern = new Uint8Array(buffer.data.length).fill(0xff);

    if (!flash.erase(block)) this.failedStatus = true;
    for (let page = 0; page < pagesPerBlock; page++) if (!this.compare(block, page, pattern, wrong)) return undefined;

    // The mark stays FFh, so that a power cut during the test does not condemn the block.
    pattern.fill(0)[pageBytes + chip.badBlockMarkOffset] = 0xff;
    for (let page = 0; page < pagesPerBlock; page++) {
      buffer.data.set(pattern);
      buffer.blankBytes = 0;
      if (!flash.programRaw(block, page, buffer, Cause.RETRY)) this.failedStatus = true;
      if (!this.compare(block, page, pattern, wrong)) return undefined;
    }
    return wrong;
  }

  private compare(block: number, page: number, expected: Uint8Array, wrong: Set<number>): boolean {
    const { data } = this.buffer;
    this.flash.readRaw(block, page, this.buffer, 0);
    // More than the ECC and the redundant bytes could bear twice over: the fault is not a matter of single bytes.
    const { codewords, strength, redundantBytes } = this.flash.layout;
    const grossFailureBytes = 2 * (codewords * strength + redundantBytes);
    let count = 0;
    for (let column = 0; column < data.length; column++) {
      if (data[column] === expected[column]) continue;
      if (++count > grossFailureBytes) return false;
      wrong.add(page * data.length + column);
    }
    return true;
  }
}

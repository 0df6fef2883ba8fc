import type { PageRegister } from "../array/page-register.js";

/** In place of a page number: every page of the block. */
export const EVERY_PAGE = -1;

export interface StuckByte {
  readonly page: number;
  readonly column: number;
  readonly value: number;
}

/** What is wrong with one block. */
export class BlockDefects {
  eraseFails = false;
  readonly failingPages = new Set<number>();
  readonly stuckBytes: StuckByte[] = [];
}

const NO_STUCK_BYTES: readonly StuckByte[] = [];

function isOnPage(stuck: StuckByte, page: number): boolean {
  return stuck.page === page || stuck.page === EVERY_PAGE;
}

function force(stuckBytes: readonly StuckByte[], page: number, target: PageRegister): void {
  for (const stuck of stuckBytes) {
    if (!isOnPage(stuck, page) || target.byteAt(stuck.column) === stuck.value) continue;
    target.cover(stuck.column, stuck.column + 1);
    target.bytes[stuck.column] = stuck.value;
  }
}

function resists(stuckBytes: readonly StuckByte[], page: number, source: PageRegister): boolean {
  for (const stuck of stuckBytes) {
    if (isOnPage(stuck, page) && (stuck.value & ~source.byteAt(stuck.column)) !== 0) return true;
  }
  return false;
}

/** The lasting defects of one die. They lie over the array, so they act alike at every fidelity. */
export class DefectMap {
  /** Lets a sound die skip every look-up. */
  hasAny = false;
  private readonly blocks = new Map<number, BlockDefects>();
  private readonly badColumns: StuckByte[] = [];

  /** The block's entry, to be added to. */
  of(block: number): BlockDefects {
    const defects = this.blocks.get(block) ?? new BlockDefects();
    this.blocks.set(block, defects);
    this.hasAny = true;
    return defects;
  }

  addBadColumn(column: number, value: number): void {
    this.badColumns.push({ page: EVERY_PAGE, column, value });
    this.hasAny = true;
  }

  programFails(block: number, page: number): boolean {
    const pages = this.blocks.get(block)?.failingPages;
    return pages !== undefined && (pages.has(page) || pages.has(EVERY_PAGE));
  }

  eraseFails(block: number): boolean {
    return this.blocks.get(block)?.eraseFails === true;
  }

  /** Puts the page's stuck bytes over what the array sensed. */
  forceStuckBytes(block: number, page: number, target: PageRegister): void {
    force(this.badColumns, page, target);
    force(this.stuckIn(block), page, target);
  }

  /** Whether `source` asks for a 0 in a bit that is stuck at 1. */
  resistsProgram(block: number, page: number, source: PageRegister): boolean {
    return resists(this.badColumns, page, source) || resists(this.stuckIn(block), page, source);
  }

  /** Whether a bit of the block is stuck at 0, in a byte that is in use. */
  resistsErase(block: number, repairs: { replaces(block: number, page: number, column: number): boolean }): boolean {
    const holdsZero = ({ page, column, value }: StuckByte): boolean =>
      value !== 0xff && !repairs.replaces(block, page, column);
    return this.badColumns.some(holdsZero) || this.stuckIn(block).some(holdsZero);
  }

  private stuckIn(block: number): readonly StuckByte[] {
    return this.blocks.get(block)?.stuckBytes ?? NO_STUCK_BYTES;
  }
}

import type { Geometry } from "../layout/geometry.js";
import { columnsIn, EVERY_PAGE, type Locator } from "./steering.js";

/** A locator's owner is a block, or this plus a die for a bad column of the whole die. */
const DIE_OWNER = 2 ** 31;
/** A column that is stuck in this many blocks examined in a row is taken to be bad in the whole die. */
const BLOCKS_FOR_BAD_COLUMN = 4;
const NONE: readonly Locator[] = [];

export interface Defect extends Locator {
  readonly owner: number;
}

/** Every stuck byte that has been learned. The list only grows, and is kept on flash. */
export class DefectTable {
  readonly entries: Defect[] = [];
  private readonly byOwner = new Map<number, Locator[]>();
  /** For each die: in how many of the latest examinations in a row each column was stuck. */
  private readonly streaks: Map<number, number>[];

  constructor(
    private readonly geometry: Geometry,
    /** The most bad bytes in one page, and the most locators in one block. */
    readonly pageBudget: number,
    private readonly blockBudget: number,
  ) {
    this.streaks = Array.from({ length: geometry.dies }, () => new Map());
  }

  add(defect: Defect): void {
    this.entries.push(defect);
    const { owner, page, column } = defect;
    this.byOwner.set(owner, [...(this.byOwner.get(owner) ?? NONE), { page, column }]);
  }

  /**
   * The locators to write a block with: its own, then its die's as far as the budget goes. A bad column of the die
   * is only a forecast; where it was left out and is real, the block fails and is examined.
   */
  locatorsFor(block: number): readonly Locator[] {
    if (this.entries.length === 0) return NONE;
    let locators: readonly Locator[] = this.byOwner.get(block) ?? NONE;
    for (const locator of this.byOwner.get(DIE_OWNER + this.geometry.dieOf(block)) ?? NONE) {
      if (!covers(locators, locator) && this.fits([...locators, locator])) locators = [...locators, locator];
    }
    return locators;
  }

  /** Records what an examination found. Returns false, and records nothing, if the redundant bytes have run out. */
  learn(block: number, found: readonly Locator[]): boolean {
    const own = this.byOwner.get(block) ?? NONE;
    const fresh = found.filter((locator) => !covers(own, locator));
    if (fresh.length > 0 && !(this.fits([...own, ...fresh]) && this.hasRoomFor(fresh.length))) return false;
    for (const locator of fresh) this.add({ owner: block, ...locator });
    this.watchForBadColumns(this.geometry.dieOf(block), found);
    return true;
  }

  /** The blocks that begin with a lead page. */
  blocksAffected(): number {
    const { chip, blocks } = this.geometry;
    let affected = 0;
    for (const owner of this.byOwner.keys()) affected += owner >= DIE_OWNER ? chip.blocks : 1;
    return Math.min(affected, blocks);
  }

  private watchForBadColumns(die: number, found: readonly Locator[]): void {
    const streaks = new Map<number, number>();
    for (const locator of found.filter(({ page }) => page === EVERY_PAGE)) {
      const streak = (this.streaks[die].get(locator.column) ?? 0) + 1;
      streaks.set(locator.column, streak);
      const known = covers(this.byOwner.get(DIE_OWNER + die) ?? NONE, locator);
      if (streak >= BLOCKS_FOR_BAD_COLUMN && !known && this.hasRoomFor(1)) {
        this.add({ owner: DIE_OWNER + die, ...locator });
      }
    }
    this.streaks[die] = streaks;
  }

  private hasRoomFor(count: number): boolean {
    return this.entries.length + count <= this.geometry.locatorChunks * this.geometry.entriesPerChunk;
  }

  private fits(locators: readonly Locator[]): boolean {
    if (locators.length > this.blockBudget) return false;
    return locators.every(({ page }) => columnsIn(locators, page).length <= this.pageBudget);
  }
}

export function covers(locators: readonly Locator[], { page, column }: Locator): boolean {
  return locators.some((known) => known.column === column && (known.page === page || known.page === EVERY_PAGE));
}

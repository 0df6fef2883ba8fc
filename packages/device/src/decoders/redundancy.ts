import type { PageRegister } from "../array/page-register.js";
import { EVERY_PAGE } from "../faults/defect-map.js";
import type { Fault } from "../faults/fault.js";
import type { ChipProfile } from "../profiles/profile.js";

/** The bytes that a page's cells store: the raw page, then those that only the decoder can reach. */
export function storedBytes({ geometry, onChip }: ChipProfile): number {
  return geometry.pageBytes + geometry.spareBytes + onChip.spareColumns + (onChip.redundantByte ? 1 : 0);
}

/** The stuck bytes among `faults`, which a factory test finds. */
export function foundAtFactory(faults: readonly Fault[]): Extract<Fault, { column: number }>[] {
  return faults.filter((fault) => "column" in fault);
}

/**
 * The repairs that the factory made to one die, in the order in which it found the faults. A spare column takes the
 * place of a column in a whole plane. A page's redundant byte takes the place of the one byte of its main area that
 * its locator names. Neither changes with an erase, and a byte that sticks later is left to the host.
 */
export class Redundancy {
  hasAny = false;
  /** By plane: the columns that its spare columns stand for. */
  private readonly columns: number[][];
  /** By block and page. A locator is a flag bit above the byte's address: 10 bits for a page of 512 B. */
  private readonly locators = new Map<number, Uint16Array>();
  /** The locator of every page that has none of its own. */
  private commonLocator = 0;
  private readonly flag: number;
  private readonly rawPageBytes: number;

  constructor(
    private readonly profile: ChipProfile,
    die: number,
    faults: readonly Fault[],
  ) {
    const { geometry, onChip } = profile;
    this.rawPageBytes = geometry.pageBytes + geometry.spareBytes;
    this.flag = 2 ** Math.ceil(Math.log2(geometry.pageBytes));
    this.columns = Array.from({ length: onChip.planes }, () => []);
    for (const { die: faultDie, block, page = EVERY_PAGE, column } of foundAtFactory(faults)) {
      if ((faultDie ?? (block === undefined ? die : 0)) !== die) continue;
      const planes = block === undefined ? this.columns : [this.planeOf(block)];
      for (const replaced of planes) {
        if (replaced.length < onChip.spareColumns && !replaced.includes(column)) replaced.push(column);
      }
      const needsLocator = planes.some((replaced) => !replaced.includes(column));
      if (needsLocator && onChip.redundantByte && column < geometry.pageBytes) this.setLocators(block, page, column);
      this.hasAny = true;
    }
  }

  /** Where the page really keeps the host's `column`. */
  placeOf(block: number, page: number, column: number): number {
    const spare = this.planeOf(block).indexOf(column);
    if (spare >= 0) return this.rawPageBytes + spare;
    return this.locatorOf(block, page) === (this.flag | column) && column < this.flag ? this.redundantColumn : column;
  }

  /** Whether the column is out of use in that page, or with `EVERY_PAGE` in all of the block's. */
  replaces(block: number, page: number, column: number): boolean {
    if (page !== EVERY_PAGE) return this.placeOf(block, page, column) !== column;
    for (let each = 0; each < this.profile.geometry.pagesPerBlock; each++) {
      if (this.placeOf(block, each, column) === column) return false;
    }
    return true;
  }

  /** Before a program: moves each bad byte's data to its stand-in, and inhibits the bad byte with FFh. */
  steerIn(block: number, page: number, register: PageRegister): void {
    for (const column of this.badColumns(block, page)) {
      const bytes = register.expand();
      bytes[this.placeOf(block, page, column)] = bytes[column];
      bytes[column] = 0xff;
    }
  }

  /** After a read: takes each bad byte from its stand-in. */
  steerOut(block: number, page: number, register: PageRegister): void {
    for (const column of this.badColumns(block, page)) {
      const bytes = register.expand();
      bytes[column] = bytes[this.placeOf(block, page, column)];
    }
  }

  /** The page's columns that are out of use. */
  badColumns(block: number, page: number): readonly number[] {
    const locator = this.locatorOf(block, page);
    return locator === 0 ? this.planeOf(block) : [...this.planeOf(block), locator - this.flag];
  }

  private get redundantColumn(): number {
    return this.rawPageBytes + this.profile.onChip.spareColumns;
  }

  private planeOf(block: number): number[] {
    return this.columns[Math.floor((block * this.columns.length) / this.profile.geometry.blocks)];
  }

  private locatorOf(block: number, page: number): number {
    return this.locators.get(block)?.[page] || this.commonLocator;
  }

  private setLocators(block: number | undefined, page: number, column: number): void {
    if (this.commonLocator !== 0) return;
    if (block === undefined) {
      this.commonLocator = this.flag | column;
      return;
    }
    const locators = this.locators.get(block) ?? new Uint16Array(this.profile.geometry.pagesPerBlock);
    this.locators.set(block, locators);
    for (let each = 0; each < locators.length; each++) {
      if (page === EVERY_PAGE || page === each) locators[each] ||= this.flag | column;
    }
  }
}

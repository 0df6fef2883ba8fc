import type { Geometry } from "../layout/geometry.js";
import type { PageLayout } from "../layout/page-layout.js";

/** The `page` of a locator that holds for a whole block. */
export const EVERY_PAGE = 0xffff;

/** Where a stuck byte is. */
export interface Locator {
  readonly page: number;
  readonly column: number;
}

export function columnsIn(locators: readonly Locator[], page: number): number[] {
  const columns = locators.filter((locator) => locator.page === page || locator.page === EVERY_PAGE);
  return [...new Set(columns.map((locator) => locator.column))];
}

/**
 * Moves the bytes of one page off its bad columns into redundant bytes at the end of the spare area, and leaves FFh
 * behind, which inhibits programming. The column of the bad-block mark is treated as bad in every page, so that no
 * data ever looks like a mark. A bad column among the redundant bytes is passed over.
 */
export class PageSteering {
  private readonly from: Int32Array;
  private readonly to: Int32Array;

  constructor(
    geometry: Geometry,
    layout: PageLayout,
    readonly badColumns: readonly number[],
  ) {
    const firstRedundant = geometry.rawBytes - layout.redundantBytes - 1;
    const mark = geometry.pageBytes + geometry.chip.badBlockMarkOffset;
    const avoided = [...new Set([mark, ...badColumns])];
    const from = avoided.filter((column) => column < firstRedundant);
    const redundant = Array.from({ length: layout.redundantBytes + 1 }, (_, index) => geometry.rawBytes - 1 - index);
    this.from = Int32Array.from(from);
    this.to = Int32Array.from(redundant.filter((column) => !avoided.includes(column)));
  }

  apply(raw: Uint8Array): void {
    for (let index = 0; index < this.from.length; index++) {
      raw[this.to[index]] = raw[this.from[index]];
      raw[this.from[index]] = 0xff;
    }
  }

  undo(raw: Uint8Array): void {
    for (let index = 0; index < this.from.length; index++) raw[this.from[index]] = raw[this.to[index]];
  }

  /** The column on the chip that holds a column's byte. */
  physicalColumn(column: number): number {
    const index = this.from.indexOf(column);
    return index < 0 ? column : this.to[index];
  }
}

/**
 * The locators that each block was written with. They are fixed from one erase to the next, which is why a page
 * written before a locator was learned stays readable.
 */
export class SteeringTable {
  readonly plain: PageSteering;
  private readonly locators = new Map<number, readonly Locator[]>();
  private readonly byColumns = new Map<string, PageSteering>();
  /** For blocks whose pages are all steered alike. */
  private readonly uniform = new Map<number, PageSteering>();

  constructor(
    private readonly geometry: Geometry,
    private readonly layout: PageLayout,
  ) {
    this.plain = this.around([]);
  }

  around(columns: readonly number[]): PageSteering {
    const key = columns.join();
    const steering = this.byColumns.get(key) ?? new PageSteering(this.geometry, this.layout, columns);
    this.byColumns.set(key, steering);
    return steering;
  }

  locatorsOf(block: number): readonly Locator[] {
    return this.locators.get(block) ?? [];
  }

  set(block: number, locators: readonly Locator[]): void {
    this.locators.delete(block);
    this.uniform.delete(block);
    if (locators.length === 0) return;
    this.locators.set(block, locators);
    if (locators.every(({ page }) => page === EVERY_PAGE)) this.uniform.set(block, this.around(columnsIn(locators, 0)));
  }

  of(block: number, page: number): PageSteering {
    if (this.locators.size === 0) return this.plain;
    const locators = this.locators.get(block);
    if (locators === undefined) return this.plain;
    return this.uniform.get(block) ?? this.around(columnsIn(locators, page));
  }
}

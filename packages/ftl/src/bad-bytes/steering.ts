import type { Geometry } from "../layout/geometry.js";
import type { PageLayout } from "../layout/page-layout.js";
import { trailerFor } from "./trailer.js";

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
  /** Ends the main area of a page that must tell its own bad columns. */
  readonly trailer: Uint8Array;
  /** The mark's move is in every page, and nearly always the only one. */
  private readonly mark: number;
  private readonly markTo: number;
  private readonly others: readonly { readonly from: number; readonly to: number }[];

  constructor(
    geometry: Geometry,
    layout: PageLayout,
    readonly badColumns: readonly number[],
  ) {
    this.trailer = trailerFor(layout, badColumns);
    const firstRedundant = geometry.rawBytes - layout.redundantBytes - 1;
    const mark = geometry.pageBytes + geometry.chip.badBlockMarkOffset;
    const redundant = Array.from({ length: layout.redundantBytes + 1 }, (_, index) => geometry.rawBytes - 1 - index);
    const [markTo, ...free] = redundant.filter((column) => column !== mark && !badColumns.includes(column));
    const steered = badColumns.filter((column) => column !== mark && column < firstRedundant);
    this.mark = mark;
    this.markTo = markTo;
    this.others = steered.map((from, index) => ({ from, to: free[index] }));
  }

  apply(raw: Uint8Array): void {
    raw[this.markTo] = raw[this.mark];
    raw[this.mark] = 0xff;
    if (this.others.length > 0) this.applyOthers(raw);
  }

  undo(raw: Uint8Array): void {
    raw[this.mark] = raw[this.markTo];
    if (this.others.length > 0) this.undoOthers(raw);
  }

  /** The column on the chip that holds a column's byte. */
  physicalColumn(column: number): number {
    return column === this.mark ? this.markTo : (this.others.find(({ from }) => from === column)?.to ?? column);
  }

  private applyOthers(raw: Uint8Array): void {
    for (const { from, to } of this.others) {
      raw[to] = raw[from];
      raw[from] = 0xff;
    }
  }

  private undoOthers(raw: Uint8Array): void {
    for (const { from, to } of this.others) raw[from] = raw[to];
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
    return this.locators.size === 0 ? this.plain : this.lookUp(block, page);
  }

  private lookUp(block: number, page: number): PageSteering {
    const locators = this.locators.get(block);
    if (locators === undefined) return this.plain;
    return this.uniform.get(block) ?? this.around(columnsIn(locators, page));
  }
}

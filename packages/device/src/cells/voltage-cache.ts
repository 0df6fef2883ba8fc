/** Keeps the voltages of the pages that were used last, up to a fixed number of cells. */
export class VoltageCache<Page> {
  private readonly kept = new Map<Page, Int16Array>();
  private readonly unused: Int16Array[] = [];
  private readonly capacity: number;

  constructor(
    private readonly cellsPerPage: number,
    maxCells: number,
  ) {
    this.capacity = Math.ceil(maxCells / cellsPerPage);
  }

  /** Returns whether the page's voltages were there to copy into `cells`. */
  fetch(page: Page, cells: Int16Array): boolean {
    const voltages = this.kept.get(page);
    if (voltages !== undefined) cells.set(voltages);
    return voltages !== undefined;
  }

  keep(page: Page, cells: Int16Array): void {
    this.drop(page);
    if (this.kept.size >= this.capacity) this.dropOldest();
    const voltages = this.unused.pop() ?? new Int16Array(this.cellsPerPage);
    voltages.set(cells.subarray(0, this.cellsPerPage));
    this.kept.set(page, voltages);
  }

  /** An eighth at a time, as a Map is slow to find its first key among many that were deleted. */
  private dropOldest(): void {
    for (const page of this.kept.keys()) {
      this.drop(page);
      if (this.kept.size <= (this.capacity * 7) / 8) return;
    }
  }

  drop(page: Page): void {
    const voltages = this.kept.get(page);
    if (voltages === undefined) return;
    this.kept.delete(page);
    this.unused.push(voltages);
  }
}

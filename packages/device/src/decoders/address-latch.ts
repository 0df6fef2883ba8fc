/** Gathers address cycles: the column's first, then the row's, low bytes first. */
export class AddressLatch {
  cycles = 0;
  column = 0;
  row = 0;
  private columnCycles = 0;

  /** Starts an address whose first `columnCycles` cycles are the column. */
  open(columnCycles: number): void {
    this.columnCycles = columnCycles;
    this.cycles = 0;
    this.column = 0;
    this.row = 0;
  }

  take(cycle: number): void {
    const index = this.cycles++;
    if (index < this.columnCycles) this.column |= cycle << (8 * index);
    else this.row |= cycle << (8 * (index - this.columnCycles));
  }
}

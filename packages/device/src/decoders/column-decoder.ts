import { Opcode } from "@nandlab/bus";

const HALF_PAGE_BYTES = 256;

/** Points at the byte of the cache register that the next data cycle moves. */
export class ColumnDecoder {
  column = 0;
  /** Where the small-page pointer commands make column 0 fall. Always 0 on a large-page chip. */
  private areaStart = 0;
  private pointsOnce = false;

  constructor(
    private readonly pageBytes: number,
    readonly rawPageBytes: number,
  ) {}

  /** Takes 00h, 01h or 50h. */
  point(opcode: number): void {
    this.pointsOnce = opcode === Opcode.READ_SECOND_HALF;
    this.areaStart = opcode === Opcode.READ_SPARE ? this.pageBytes : this.pointsOnce ? HALF_PAGE_BYTES : 0;
  }

  /** Returns whether the page has that column. */
  select(address: number): boolean {
    this.column = this.areaStart + address;
    if (this.pointsOnce) this.point(Opcode.READ);
    return this.column < this.rawPageBytes;
  }

  /** Steps over `count` data cycles. Returns how many of them fall within the page. */
  advance(count: number): number {
    const within = Math.min(count, this.rawPageBytes - this.column);
    this.column += within;
    return within;
  }
}

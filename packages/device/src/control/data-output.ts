import type { ColumnDecoder } from "../decoders/column-decoder.js";
import type { ViolationCode } from "./checks.js";
import type { Subarrays } from "./subarrays.js";

/** What a data-out cycle gives: the cache register or a fixed table, unless `showsStatus` sends the bus to the status. */
export class DataOutput {
  /** After 70h, until another command. What was being read keeps its place meanwhile. */
  showsStatus = false;
  /** The cache register holds a page that was read. */
  hasPage = false;
  /** ID bytes, parameter pages or a feature. Reading on past the end starts it again. */
  private table: Uint8Array | undefined = undefined;
  private tableIndex = 0;

  constructor(
    private readonly subarrays: Subarrays,
    private readonly columns: ColumnDecoder,
  ) {}

  offerPage(): void {
    this.hasPage = true;
    this.table = undefined;
  }

  offerTable(table: Uint8Array): void {
    this.hasPage = false;
    this.table = table;
    this.tableIndex = 0;
  }

  offerNothing(): void {
    this.hasPage = false;
    this.table = undefined;
  }

  /** Random data out. Returns whether there is such a column. */
  seek(column: number): boolean {
    if (this.table === undefined) return this.columns.select(column);
    this.tableIndex = column;
    return true;
  }

  /** Data-out cycles. If they break a rule, the bytes concerned read FFh, and the rule is returned with the reason. */
  read(target: Uint8Array, start: number, count: number): [ViolationCode, string] | undefined {
    const { columns } = this;
    const pipeline = this.subarrays.selected;
    if (!this.hasPage || !pipeline.isReady()) return this.readTable(target, start, count);
    const { column } = columns;
    const within = columns.advance(count);
    pipeline.cache.unload(column, target, start, within);
    if (within === count) return undefined;
    target.fill(0xff, start + within, start + count);
    return ["column-out-of-range", `data out runs past the page's ${columns.rawPageBytes} bytes`];
  }

  offersData(): boolean {
    return this.hasPage || this.table !== undefined;
  }

  offersWholePage(): boolean {
    return this.hasPage && !this.showsStatus && this.columns.column === 0 && this.subarrays.selected.isReady();
  }

  /** All data-out cycles of the page on offer. Its first `blankBytes` are dropped. */
  readPage(target: Uint8Array, blankBytes: number): void {
    const { columns } = this;
    this.subarrays.selected.cache.unload(blankBytes, target, blankBytes, columns.rawPageBytes - blankBytes);
    columns.column = columns.rawPageBytes;
  }

  private readTable(target: Uint8Array, start: number, count: number): [ViolationCode, string] | undefined {
    const { table } = this;
    target.fill(0xff, start, start + count);
    if (!this.subarrays.selected.isReady())
      return ["data-while-busy", "data out while R/B# is low; wait for ready first"];
    if (table === undefined) return ["bad-sequence", "data out, but nothing has been read"];
    for (let index = 0; index < count; index++) target[start + index] = table[this.tableIndex++ % table.length];
    return undefined;
  }
}

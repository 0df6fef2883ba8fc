import type { PagePool } from "./page-pool.js";
import type { PageRegister } from "./page-register.js";

/** The longest run of bytes that is kept in the page's record, and not in a page buffer. */
const MAX_FRAGMENT_BYTES = 192;

/** The first word of a record: one of these, or a fragment's `length << 16 | column`. */
const BLANK = 0;
const WHOLE = -1;

/** Four words a turn, since V8 looks both arrays up afresh in every turn of a loop. */
function copyWords(source: Int32Array, start: number, count: number, target: Int32Array, at: number): void {
  let done = 0;
  for (const end = count & ~3; done < end; done += 4) {
    const from = (start + done) | 0;
    const to = (at + done) | 0;
    target[to] = source[from];
    target[(to + 1) | 0] = source[(from + 1) | 0];
    target[(to + 2) | 0] = source[(from + 2) | 0];
    target[(to + 3) | 0] = source[(from + 3) | 0];
  }
  for (; done < count; done++) target[at + done] = source[start + done];
}

/**
 * The bytes of one block, as a record of `stride` words for each page. A page of which the host sent only a few
 * bytes keeps them in its record; any other keeps the slot of a page buffer there.
 */
export class StoredBlock {
  /** By page: the array's age when it was programmed. Undefined if that was 0 for all. */
  programmedHours: Float64Array | undefined = undefined;
  private stride = 2;
  private records: Int32Array;

  constructor(
    private readonly pages: number,
    private readonly pool: PagePool,
  ) {
    this.records = new Int32Array(pages * this.stride);
  }

  isBlank(page: number): boolean {
    return this.records[page * this.stride] === BLANK;
  }

  get(page: number, target: PageRegister): void {
    const { records } = this;
    const at = page * this.stride;
    const head = records[at];
    if (head === WHOLE) {
      target.overwrite().set(this.pool.pages[records[at + 1]]);
      return;
    }
    const from = head & 0xffff;
    const to = from + (head >> 16);
    target.from = from;
    target.to = to;
    copyWords(records, at + 1, ((to + 3) >> 2) - (from >> 2), target.words, from >> 2);
  }

  /** The page must be blank. */
  put(page: number, source: PageRegister): void {
    const { from, to, words } = source;
    if (to - from > MAX_FRAGMENT_BYTES) {
      this.putWhole(page, source);
      return;
    }
    if (from === to) return;
    const first = from >> 2;
    const end = (to + 3) >> 2;
    if (end - first >= this.stride) this.widen(end - first + 1);
    const { records } = this;
    const at = page * this.stride;
    records[at] = ((to - from) << 16) | from;
    copyWords(words, first, end - first, records, at + 1);
  }

  /** Makes a page blank. */
  drop(page: number): void {
    const at = page * this.stride;
    if (this.records[at] === WHOLE) this.pool.release(this.records[at + 1]);
    this.records[at] = BLANK;
  }

  /** Empties the block, to be used for another. */
  reset(): void {
    for (let page = this.pages - 1; page >= 0; page--) this.drop(page);
    this.programmedHours = undefined;
  }

  hoursOf(page: number): number {
    return this.programmedHours?.[page] ?? 0;
  }

  noteHours(page: number, hours: number): void {
    this.programmedHours ??= new Float64Array(this.pages);
    this.programmedHours[page] = hours;
  }

  private putWhole(page: number, source: PageRegister): void {
    const slot = this.pool.take();
    this.pool.pages[slot].set(source.to - source.from === source.bytes.length ? source.bytes : source.expand());
    this.records[page * this.stride] = WHOLE;
    this.records[page * this.stride + 1] = slot;
  }

  private widen(stride: number): void {
    const records = new Int32Array(this.pages * stride);
    for (let page = 0; page < this.pages; page++) {
      if (this.isBlank(page)) continue;
      records.set(this.records.subarray(page * this.stride, (page + 1) * this.stride), page * stride);
    }
    this.records = records;
    this.stride = stride;
  }
}

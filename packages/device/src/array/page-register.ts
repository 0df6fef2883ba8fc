import { BLANK_SOURCE, DISCARD_TARGET } from "@nandlab/bus";

/** Up to this many bytes, a loop is faster than a call to `set`, and it needs no view. */
const SHORT_COPY_BYTES = 96;

function copy(source: Uint8Array, start: number, count: number, target: Uint8Array, at: number): void {
  if (count > SHORT_COPY_BYTES) {
    target.set(count === source.length ? source : source.subarray(start, start + count), at);
    return;
  }
  // Unrolled, since V8 looks both buffers up afresh in every turn of a loop.
  const end = start + count;
  let from = start;
  let to = at;
  for (; from + 8 <= end; from += 8, to += 8) {
    target[to] = source[from];
    target[to + 1] = source[from + 1];
    target[to + 2] = source[from + 2];
    target[to + 3] = source[from + 3];
    target[to + 4] = source[from + 4];
    target[to + 5] = source[from + 5];
    target[to + 6] = source[from + 6];
    target[to + 7] = source[from + 7];
  }
  while (from < end) target[to++] = source[from++];
}

/**
 * The latches of one raw page. Only `bytes[from..to)` is meaningful and every other column holds FFh, so that
 * clearing the register, or passing a blank payload through it, touches no memory. `expand` gives the plain page.
 */
export class PageRegister {
  readonly bytes: Uint8Array;
  /** The same memory, rounded up to whole words. */
  readonly words: Int32Array;
  from = 0;
  to = 0;
  /** `Status.RESTORE_HIGH` and `Status.RESTORE_LOW` of the read that filled it. */
  restoreFlags = 0;

  constructor(rawPageBytes: number) {
    this.words = new Int32Array(Math.ceil(rawPageBytes / 4));
    this.bytes = new Uint8Array(this.words.buffer, 0, rawPageBytes);
  }

  /** Sets every column to FFh. */
  clear(): void {
    this.from = 0;
    this.to = 0;
  }

  /** Makes all of `bytes` meaningful, and returns it to be read or changed. */
  expand(): Uint8Array {
    this.cover(0, this.bytes.length);
    return this.bytes;
  }

  /** Returns `bytes` to a caller that will set every one of them. */
  overwrite(): Uint8Array {
    this.from = 0;
    this.to = this.bytes.length;
    return this.bytes;
  }

  /** Makes `bytes[from..to)` meaningful too, without changing what the register holds. */
  cover(from: number, to: number): void {
    if (this.from === this.to) this.from = this.to = from;
    if (from < this.from) this.bytes.fill(0xff, from, this.from);
    if (to > this.to) this.bytes.fill(0xff, this.to, to);
    this.from = Math.min(from, this.from);
    this.to = Math.max(to, this.to);
  }

  byteAt(column: number): number {
    return column >= this.from && column < this.to ? this.bytes[column] : 0xff;
  }

  /** Data in. */
  load(column: number, source: Uint8Array, start: number, count: number): void {
    const end = column + count;
    if (source === BLANK_SOURCE) {
      if (column < this.to) this.bytes.fill(0xff, column, end);
      return;
    }
    if (this.from === this.to) {
      this.from = column;
      this.to = end;
    } else if (column === this.to) this.to = end;
    else this.cover(column, end);
    copy(source, start, count, this.bytes, column);
  }

  /** Data out. */
  unload(column: number, target: Uint8Array, start: number, count: number): void {
    if (target === DISCARD_TARGET) return;
    if (column >= this.from && column + count <= this.to) copy(this.bytes, column, count, target, start);
    else this.unloadWithBlanks(column, target, start, count);
  }

  private unloadWithBlanks(column: number, target: Uint8Array, start: number, count: number): void {
    target.fill(0xff, start, start + count);
    const from = Math.max(column, this.from);
    const to = Math.min(column + count, this.to);
    if (from < to) copy(this.bytes, from, to - from, target, start + from - column);
  }
}

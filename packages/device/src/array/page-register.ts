import { BLANK_SOURCE, DISCARD_TARGET } from "@nandlab/bus";

/** Up to this many bytes, a loop is faster than a call to `set`, and it needs no view. */
const SHORT_COPY_BYTES = 96;

/** Here and below, `| 0` spares an index its check for overflow. */
function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[(at + 1) | 0] << 8) | (bytes[(at + 2) | 0] << 16) | (bytes[(at + 3) | 0] << 24);
}

function setWordAt(bytes: Uint8Array, at: number, word: number): void {
  bytes[at] = word;
  bytes[(at + 1) | 0] = word >> 8;
  bytes[(at + 2) | 0] = word >> 16;
  bytes[(at + 3) | 0] = word >> 24;
}

function copyLong(source: Uint8Array, start: number, count: number, target: Uint8Array, at: number): void {
  target.set(count === source.length ? source : source.subarray(start, start + count), at);
}

/**
 * The latches of one raw page. Only `bytes[from..to)` is meaningful and every other column holds FFh, so that
 * clearing the register, or passing a blank payload through it, touches no memory. `expand` gives the plain page.
 */
export class PageRegister {
  readonly bytes: Uint8Array;
  /** The same memory, rounded up to whole words. */
  readonly words: Int32Array;
  private readonly view: DataView;
  from = 0;
  to = 0;
  /** `Status.RESTORE_HIGH` and `Status.RESTORE_LOW` of the read that filled it. */
  restoreFlags = 0;

  constructor(rawPageBytes: number) {
    this.words = new Int32Array(Math.ceil(rawPageBytes / 4));
    this.bytes = new Uint8Array(this.words.buffer, 0, rawPageBytes);
    this.view = new DataView(this.words.buffer);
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
    this.copyIn(column, source, start, count);
  }

  /** Data out. */
  unload(column: number, target: Uint8Array, start: number, count: number): void {
    if (target === DISCARD_TARGET) return;
    if (column >= this.from && column + count <= this.to) this.copyOut(column, target, start, count);
    else this.unloadWithBlanks(column, target, start, count);
  }

  private unloadWithBlanks(column: number, target: Uint8Array, start: number, count: number): void {
    target.fill(0xff, start, start + count);
    const from = Math.max(column, this.from);
    const to = Math.min(column + count, this.to);
    if (from < to) this.copyOut(from, target, start + from - column, to - from);
  }

  /** Eight bytes a turn, since V8 looks both buffers up afresh in every turn of a loop. */
  private copyIn(column: number, source: Uint8Array, start: number, count: number): void {
    const { view, bytes } = this;
    if (count > SHORT_COPY_BYTES) {
      copyLong(source, start, count, bytes, column);
      return;
    }
    let done = 0;
    for (const end = count & ~7; done < end; done += 8) {
      view.setInt32((column + done) | 0, wordAt(source, (start + done) | 0), true);
      view.setInt32((column + done + 4) | 0, wordAt(source, (start + done + 4) | 0), true);
    }
    for (; done < count; done++) bytes[column + done] = source[start + done];
  }

  private copyOut(column: number, target: Uint8Array, start: number, count: number): void {
    const { view, bytes } = this;
    if (count > SHORT_COPY_BYTES) {
      copyLong(bytes, column, count, target, start);
      return;
    }
    let done = 0;
    for (const end = count & ~7; done < end; done += 8) {
      setWordAt(target, (start + done) | 0, view.getInt32((column + done) | 0, true));
      setWordAt(target, (start + done + 4) | 0, view.getInt32((column + done + 4) | 0, true));
    }
    for (; done < count; done++) target[start + done] = bytes[column + done];
  }
}

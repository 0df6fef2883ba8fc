const FIRST_SLAB_PAGES = 8;
const MAX_SLAB_BYTES = 4 << 20;

/** Buffers of one raw page each, cut from slabs and used again and again. A slot is a buffer's number. */
export class PagePool {
  readonly pages: Uint8Array[] = [];
  private freeSlots = new Int32Array(0);
  private freeCount = 0;

  constructor(private readonly rawPageBytes: number) {}

  /** The slot's contents are left over from its last use. */
  take(): number {
    if (this.freeCount === 0) this.grow();
    return this.freeSlots[--this.freeCount];
  }

  release(slot: number): void {
    this.freeSlots[this.freeCount++] = slot;
  }

  private grow(): void {
    const { pages, rawPageBytes } = this;
    const count = Math.min(Math.max(FIRST_SLAB_PAGES, pages.length), Math.floor(MAX_SLAB_BYTES / rawPageBytes));
    const slab = new ArrayBuffer(count * rawPageBytes);
    for (let index = 0; index < count; index++) pages.push(new Uint8Array(slab, index * rawPageBytes, rawPageBytes));
    if (this.freeSlots.length < pages.length) this.freeSlots = new Int32Array(2 * pages.length);
    for (let index = 1; index <= count; index++) this.release(pages.length - index);
  }
}

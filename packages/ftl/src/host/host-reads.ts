import type { Engine } from "../engine.js";
import { SECTOR_BYTES } from "../layout/geometry.js";
import { PageBuffer } from "../layout/page-buffer.js";
import { UNMAPPED } from "../space/page-map.js";
import type { HostWrites } from "./host-writes.js";

const BATCH_PAGES = 8;

/** Serves reads: one flash read for each page, by cache read where pages in a row share a block. */
export class HostReads {
  /** The offsets of the sectors that the last `read` could not deliver. */
  readonly unreadable: number[] = [];

  private readonly batch: PageBuffer[];
  private target: Uint8Array = new Uint8Array(0);
  private startBytes = 0;
  private endBytes = 0;

  constructor(
    private readonly engine: Engine,
    private readonly writes: HostWrites,
  ) {
    this.batch = Array.from({ length: BATCH_PAGES }, () => new PageBuffer(engine.flash.geometry));
  }

  get bufferCount(): number {
    return this.batch.length;
  }

  read(offsetBytes: number, lengthBytes: number, target: Uint8Array): void {
    const { batch } = this;
    const { flash, space, reader, log } = this.engine;
    const { pageBytes, pageShift, pageMask, firstHostId } = flash.geometry;
    this.target = target;
    this.startBytes = offsetBytes;
    this.endBytes = offsetBytes + lengthBytes;
    if (this.unreadable.length > 0) this.unreadable.length = 0;

    const firstId = (firstHostId + Math.floor(offsetBytes / pageBytes)) | 0;
    const endId = (firstHostId + Math.ceil(this.endBytes / pageBytes)) | 0;
    for (let id = firstId; id < endId; id++) log.settle(id);
    for (let id = firstId; id < endId; ) {
      const address = space.map.addressOf(id);
      if (address === UNMAPPED) {
        this.deliver(id++, undefined);
        continue;
      }
      let count = 0;
      for (; count < BATCH_PAGES && id + count < endId; count++) {
        const next = space.map.addressOf(id + count);
        if (next >> pageShift !== address >> pageShift) break;
        batch[count].page = next & pageMask;
      }
      if (count === 1) reader.read(address, batch[0], flash.codec.hostBlankBytes);
      else reader.readBatch(address >> pageShift, batch, count, flash.codec.hostBlankBytes);
      for (let index = 0; index < count; index++) this.deliver(id++, batch[index]);
    }
  }

  /** Copies the wanted part of a page to the target. A page that is not on flash is zeros. */
  private deliver(id: number, buffer: PageBuffer | undefined): void {
    const { target, writes } = this;
    const { geometry, layout } = this.engine.flash;
    const { payload } = this.engine.settings;
    const pageStart = (id - geometry.firstHostId) * geometry.pageBytes;
    const from = Math.max(0, this.startBytes - pageStart);
    const to = Math.min(geometry.pageBytes, this.endBytes - pageStart);
    const shift = pageStart - this.startBytes;
    if (payload && buffer === undefined) target.fill(0, shift + from, shift + to);
    if (payload && buffer !== undefined) {
      target.set(to - from === geometry.pageBytes ? buffer.main : buffer.main.subarray(from, to), shift + from);
    }

    const lost = buffer?.lostAs(id) ?? 0;
    if (lost === 0 && id !== writes.heldId) return;
    for (let column = from; column < to; column += SECTOR_BYTES) {
      if (id === writes.heldId && writes.heldSectors[column / SECTOR_BYTES] !== 0) {
        if (payload) target.set(writes.heldData.subarray(column, column + SECTOR_BYTES), shift + column);
      } else if (lost & (1 << Math.floor(column / layout.codewordBytes))) {
        if (payload) target.fill(0, shift + column, shift + column + SECTOR_BYTES);
        this.unreadable.push(pageStart + column);
      }
    }
  }
}

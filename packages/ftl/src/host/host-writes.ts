import { checkedStream } from "../collection/placement.js";
import { Cause } from "../counters.js";
import type { Engine } from "../engine.js";
import { SECTOR_BYTES } from "../layout/geometry.js";
import { NO_ID, PageBuffer } from "../layout/page-buffer.js";
import { UNMAPPED } from "../space/page-map.js";

/**
 * Turns writes and trims into pages. Part of a page is held back in RAM until something else is written or synced,
 * so that neighbouring sectors that arrive one by one cost a single program.
 */
export class HostWrites {
  /** The id of the page that is held back, its sectors, and which of them the host has written. */
  heldId: number = NO_ID;
  readonly heldData: Uint8Array;
  readonly heldSectors: Uint8Array;

  private readonly old: PageBuffer;

  constructor(private readonly engine: Engine) {
    const { geometry } = engine.flash;
    this.heldData = new Uint8Array(geometry.pageBytes);
    this.heldSectors = new Uint8Array(geometry.pageBytes / SECTOR_BYTES);
    this.old = new PageBuffer(geometry);
  }

  /** Without a `source`, the range is trimmed. */
  apply(offsetBytes: number, lengthBytes: number, source: Uint8Array | undefined): void {
    const { pageBytes, firstHostId } = this.engine.flash.geometry;
    const firstPage = Math.floor(offsetBytes / pageBytes);
    let id = (firstHostId + firstPage) | 0;
    let column = offsetBytes - firstPage * pageBytes;
    for (let done = 0; done < lengthBytes; id++, column = 0) {
      const count = Math.min(pageBytes - column, lengthBytes - done);
      if (count < pageBytes) this.hold(id, column, count, source, done);
      else if (source === undefined) this.trimPage(id);
      else this.writePage(id, source, done);
      done += count;
    }
  }

  /** Writes the page that is held back, with the rest of its sectors from flash. */
  flush(): void {
    if (this.heldId === NO_ID) return;
    const { heldId, heldSectors, old } = this;
    const { log, space, reader, flash, settings } = this.engine;
    const buffer = log.buffers.take().begin(heldId, Cause.HOST);
    log.settle(heldId);
    const address = heldSectors.includes(0) ? space.map.addressOf(heldId) : UNMAPPED;
    if (address !== UNMAPPED) reader.read(address, old, flash.codec.hostBlankBytes);
    const oldLost = address === UNMAPPED ? 0 : old.lostAs(heldId);

    if (settings.payload) buffer.main.set(this.heldData);
    for (let sector = 0; sector < heldSectors.length; sector++) {
      if (heldSectors[sector] !== 0) continue;
      const start = sector * SECTOR_BYTES;
      buffer.lost |= oldLost & (1 << Math.floor(start / flash.layout.codewordBytes));
      if (!settings.payload) continue;
      if (address === UNMAPPED) buffer.main.fill(0, start, start + SECTOR_BYTES);
      else buffer.main.set(old.main.subarray(start, start + SECTOR_BYTES), start);
    }
    this.submit(buffer);
  }

  private writePage(id: number, source: Uint8Array, start: number): void {
    const buffer = this.engine.log.buffers.take().begin(id, Cause.HOST);
    const { main } = buffer;
    if (this.engine.settings.payload) {
      main.set(source.length === main.length ? source : source.subarray(start, start + main.length));
    }
    this.submit(buffer);
  }

  private submit(buffer: PageBuffer): void {
    const { flash, space, log, upkeep } = this.engine;
    const { id } = buffer;
    if (upkeep.inEmergency) upkeep.handleEmergency();
    const maxErases = flash.blocks.erasesSinceMount + 1;
    log.settle(id);
    log.append(buffer, space.reserve.streams === 1 ? 0 : this.streamFor(id));
    if (id === this.heldId) this.heldId = NO_ID;
    if (space.reserve.blocksLeft >= 0) upkeep.step(maxErases, space.reserve.targetBlocks);
  }

  private streamFor(id: number): number {
    const { flash, space, settings } = this.engine;
    const address = space.map.addressOf(id);
    const previous = address === UNMAPPED ? -1 : flash.blocks.stream[address >> flash.geometry.pageShift];
    const { streams } = space.reserve;
    return checkedStream(settings.placement.forWrite(id - flash.geometry.firstHostId, previous, streams), streams);
  }

  private trimPage(id: number): void {
    const { flash, space, log } = this.engine;
    if (id === this.heldId) this.heldId = NO_ID;
    log.settle(id);
    if (space.map.addressOf(id) === UNMAPPED) return;
    space.trim(id);
    flash.changes.noteTrim(id - flash.geometry.firstHostId);
  }

  /** A trim of part of a page writes zeros there. */
  private hold(id: number, column: number, count: number, source: Uint8Array | undefined, start: number): void {
    const { space, log, settings } = this.engine;
    if (id !== this.heldId) {
      if (source === undefined) log.settle(id);
      if (source === undefined && space.map.addressOf(id) === UNMAPPED) return;
      this.flush();
      this.heldId = id;
      this.heldSectors.fill(0);
    }
    this.heldSectors.fill(1, column / SECTOR_BYTES, (column + count) / SECTOR_BYTES);
    if (settings.payload && source === undefined) this.heldData.fill(0, column, column + count);
    if (settings.payload && source !== undefined) this.heldData.set(source.subarray(start, start + count), column);
    if (!this.heldSectors.includes(0)) this.flush();
  }
}

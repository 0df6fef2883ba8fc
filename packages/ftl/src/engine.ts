import { BlockCare } from "./bad-bytes/block-care.js";
import { BATCH_PAGES, Mover } from "./collection/mover.js";
import { Upkeep } from "./collection/upkeep.js";
import { WearLeveller } from "./collection/wear-leveller.js";
import type { Flash } from "./flash.js";
import { PageId } from "./layout/geometry.js";
import { BufferPool } from "./layout/page-buffer.js";
import type { Volume } from "./layout/records.js";
import { LogWriter } from "./log/log-writer.js";
import type { PageReader } from "./log/page-reader.js";
import type { Settings } from "./options.js";
import { BlockState } from "./space/block-table.js";
import { NO_BLOCK } from "./space/free-pool.js";
import type { PageMap } from "./space/page-map.js";
import { Space } from "./space/space.js";
import { TableWriter } from "./tables/table-writer.js";

/** What a mount has learned from flash, besides the tables in `Flash`. */
export interface Loaded {
  readonly map: PageMap;
  readonly volume: Volume;
  readonly nextSequence: number;
}

/** Two pages in flight and a summary on each die, collection's batch, and a few in hand. */
function buffersFor(dies: number): number {
  return 3 * dies + BATCH_PAGES + 3;
}

/** The parts of a mounted FTL, wired together. */
export class Engine {
  readonly space: Space;
  readonly care: BlockCare;
  readonly log: LogWriter;
  readonly mover: Mover;
  readonly tables: TableWriter;
  readonly upkeep: Upkeep;
  /** The block that holds a valid checkpoint's first page, for as long as the checkpoint describes the chip. */
  anchor: number = NO_BLOCK;

  constructor(
    readonly flash: Flash,
    readonly reader: PageReader,
    readonly settings: Settings,
    { map, volume, nextSequence }: Loaded,
  ) {
    const buffers = new BufferPool(flash.geometry, buffersFor(flash.geometry.dies));
    const leveller = new WearLeveller(flash.blocks, settings.wearSpread);
    this.space = new Space(flash, map, volume, settings);
    this.care = new BlockCare(flash, this.space);
    this.log = new LogWriter(flash, this.space, this.care, leveller, buffers, nextSequence);
    this.mover = new Mover(flash, this.space, reader, this.log, settings.placement);
    this.tables = new TableWriter(flash, this.space, this.log);
    this.upkeep = new Upkeep(flash, this.space, this.log, this.mover, this.tables, this.care, leveller);
  }

  /** Must come before any change to the chip: the next mount would otherwise believe the checkpoint. */
  beginChange(): void {
    if (this.anchor !== NO_BLOCK) this.dropCheckpoint();
  }

  /** Sees every page and trim so far onto flash, and every failure on the way dealt with. */
  sync(): void {
    do {
      this.upkeep.handleEmergency();
      if (this.flash.changes.trimChunks.size > 0) this.tables.flushTrims();
      this.log.drain();
    } while (this.upkeep.inEmergency);
  }

  /** Erases and frees a block that is in no pool and holds no valid page, so that no later mount can see into it. */
  wipe(block: number): void {
    if (this.care.erase(block)) {
      this.space.release(block);
      return;
    }
    const buffer = this.log.buffers.take();
    this.reader.probe(block, 0, buffer, true);
    const stillAnchored = buffer.id === PageId.ANCHOR;
    this.log.buffers.give(buffer);
    if (stillAnchored) this.log.halt("the block of its checkpoint can be neither erased nor overwritten");
  }

  private dropCheckpoint(): void {
    const { blocks } = this.flash;
    this.wipe(this.anchor);
    this.space.keepForNextAnchor(this.anchor);
    this.anchor = NO_BLOCK;
    for (let block = 0; block < blocks.count; block++) {
      if (blocks.state[block] === BlockState.CHECKPOINT) this.space.release(block);
    }
  }
}

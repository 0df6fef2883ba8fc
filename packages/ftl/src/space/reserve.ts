import type { Geometry } from "../layout/geometry.js";

/** How the blocks beyond the host's data are shared out. It shrinks as blocks are retired. */
export interface Reserve {
  /** Each stream keeps one block open on each die. */
  readonly streams: number;
  /** Below this many free blocks, writes wait for collection. */
  readonly floorBlocks: number;
  /** Below this many, collection runs a step after each write. */
  readonly targetBlocks: number;
  /** So many of the free blocks are kept erased. */
  readonly lifeboats: number;
  /** The blocks that can still be retired. Negative: the FTL is read-only. */
  readonly blocksLeft: number;
}

/** Open and free blocks may take this share of the spare ones before streams are given up. */
const MAX_OVERHEAD_SHARE = 1 / 3;
/** One free block more for each so many spare ones, against failures that come in a row. */
const SPARE_BLOCKS_PER_CUSHION = 24;
const MAX_CUSHION_BLOCKS = 4;
/** A lifeboat takes the copies of nearly two victims, so it outlasts more failed erases than a block that is only free. */
const MAX_LIFEBOATS = 5;
const SPARE_BLOCKS_PER_LIFEBOAT = 6;

/**
 * A write and the collection behind it may each take a block from the floor. After a power cut, the last page of each
 * open block keeps the block of its older copy from being erased, and recovery needs one block to write to.
 */
function floorFor(openBlocks: number): number {
  return openBlocks + 3;
}

/** The fewest spare blocks that work: one stream, its floor, one block of slack and one block's worth of garbage. */
export function minimumSpareBlocks(dies: number): number {
  return dies + floorFor(dies) + 2;
}

/** The pages that the host's data and the tables can occupy. */
export function livePagesFor(geometry: Geometry, logicalPages: number): number {
  return logicalPages + 2 * geometry.trimChunksFor(logicalPages) + geometry.wearChunks + geometry.locatorChunks;
}

export function planReserve(spareBlocks: number, dies: number, wantedStreams: number): Reserve {
  const blocksLeft = spareBlocks - minimumSpareBlocks(dies);
  const cushion = Math.max(0, Math.min(MAX_CUSHION_BLOCKS, Math.floor(blocksLeft / SPARE_BLOCKS_PER_CUSHION)));
  for (let streams = wantedStreams; streams >= 1; streams--) {
    const openBlocks = streams * dies;
    const floorBlocks = floorFor(openBlocks) + cushion;
    const targetBlocks = floorBlocks + Math.max(2, dies + 1, Math.ceil(openBlocks / 2));
    if (openBlocks + targetBlocks <= spareBlocks * (streams === 1 ? 2 : 1) * MAX_OVERHEAD_SHARE) {
      const lifeboats = Math.min(MAX_LIFEBOATS, floorBlocks - 2, Math.floor(blocksLeft / SPARE_BLOCKS_PER_LIFEBOAT));
      return { streams, floorBlocks, targetBlocks, lifeboats, blocksLeft };
    }
  }
  return { streams: 1, floorBlocks: floorFor(dies), targetBlocks: floorFor(dies) + 1, lifeboats: 0, blocksLeft };
}

import { EVERY_PAGE } from "./bad-bytes/steering.js";
import type { Engine } from "./engine.js";
import { FtlError } from "./errors.js";
import type { Flash } from "./flash.js";
import { SECTOR_BYTES } from "./layout/geometry.js";
import { PageBuffer } from "./layout/page-buffer.js";
import { FORMAT_VERSION } from "./layout/records.js";
import { BlockState } from "./space/block-table.js";

export interface FtlHealth {
  readonly formatVersion: number;
  readonly readOnly: boolean;
  /** The mean erase count as a share of the chip's rated endurance. It can pass 1. */
  readonly lifeUsed: number;
  /** How many more blocks can be retired before the FTL turns read-only. */
  readonly spareBlocksLeft: number;
  readonly freeBlocks: number;
  /** Pages that hold the host's data. */
  readonly livePages: number;
  /** Erase counts of the blocks in service. */
  readonly wear: { readonly min: number; readonly max: number; readonly mean: number };
  readonly factoryBadBlocks: number;
  readonly blocksRetired: number;
  /** Stuck bytes that are steered around. One that runs through a block, or through a die, counts once a block. */
  readonly bytesRepaired: number;
  /** Bits that the ECC has corrected over the chip's life. */
  readonly correctedBits: number;
  /**
   * Pages that a mount found damaged beyond knowing which data they held, or whether it had been synced. So many pages'
   * sectors may hold older data. The count lasts until `dismissDropped` or a format.
   */
  readonly droppedPages: number;
  /** Unreadable pages that this mount took for the work of a power cut, and so for no loss. */
  readonly tornPages: number;
  /** The ECC corrects `eccBits` in every `eccStepBytes`. */
  readonly eccBits: number;
  readonly eccStepBytes: number;
  readonly redundantBytes: number;
  /** The write streams that there is room for. */
  readonly streams: number;
  /** The tables, and apart from them the page buffers. */
  readonly ramBytes: number;
  readonly bufferBytes: number;
}

export type BlockStateName = "free" | "open" | "closed" | "checkpoint" | "bad" | "retired";

export interface BlockInfo {
  /** `bad`: marked by the factory. */
  readonly state: BlockStateName;
  readonly eraseCount: number;
  readonly validPages: number;
  readonly correctedBits: number;
  /** A bad byte without a page is in every page of the block. */
  readonly badBytes: readonly { readonly page?: number; readonly column: number }[];
}

const STATE_NAMES: Record<number, BlockStateName> = {
  [BlockState.FREE]: "free",
  [BlockState.OPEN]: "open",
  [BlockState.CLOSED]: "closed",
  [BlockState.DRAINING]: "closed",
  [BlockState.WAITING]: "free",
  [BlockState.CHECKPOINT]: "checkpoint",
  [BlockState.FACTORY_BAD]: "bad",
  [BlockState.RETIRED]: "retired",
};

export function reportHealth(
  { flash, space, log, checkpoint }: Engine,
  readOnly: boolean,
  hostBuffers: number,
): FtlHealth {
  const { blocks, geometry, layout, defects } = flash;
  const wear = { min: Number.POSITIVE_INFINITY, max: 0, mean: 0 };
  const totals = { good: 0, retired: 0, repaired: 0, corrected: 0, valid: 0 };
  for (let block = 0; block < blocks.count; block++) {
    totals.corrected += blocks.correctedBits[block];
    totals.valid += blocks.validPages[block];
    if (blocks.state[block] === BlockState.RETIRED) totals.retired++;
    if (!blocks.isGood(block)) continue;
    totals.good++;
    totals.repaired += defects.locatorsFor(block).length;
    wear.min = Math.min(wear.min, blocks.eraseCount[block]);
    wear.max = Math.max(wear.max, blocks.eraseCount[block]);
  }
  for (let id = 0; id < geometry.firstHostId; id++) if (space.map.addressOf(id) >= 0) totals.valid--;
  wear.min = Math.min(wear.min, wear.max);
  wear.mean = blocks.meanEraseCount();

  const summaries = log.heads.map(({ summary }) => ({ ramBytes: summary.ids.byteLength + summary.deltas.byteLength }));
  const tables = [space.map, blocks, flash.reads, checkpoint, space.victims, ...space.pools, ...summaries];
  return {
    formatVersion: FORMAT_VERSION,
    readOnly,
    lifeUsed: wear.mean / Math.max(1, geometry.chip.endurance),
    spareBlocksLeft: Math.max(0, space.reserve.blocksLeft),
    freeBlocks: space.freeBlocks,
    livePages: totals.valid,
    wear,
    factoryBadBlocks: blocks.count - totals.good - totals.retired,
    blocksRetired: totals.retired,
    bytesRepaired: totals.repaired,
    correctedBits: totals.corrected,
    droppedPages: flash.notes.droppedPages,
    tornPages: flash.tally.tornPages,
    eccBits: layout.strength,
    eccStepBytes: layout.codewordBytes,
    redundantBytes: defects.pageBudget,
    streams: space.reserve.streams,
    ramBytes: tables.reduce((sum, table) => sum + (table.ramBytes ?? 0), 0),
    bufferBytes: (log.buffers.size + hostBuffers) * geometry.rawBytes,
  };
}

export function describeBlock({ flash }: Engine, die: number, blockInDie: number): BlockInfo {
  const { blocks, geometry, defects } = flash;
  const inRange = (value: number, count: number): boolean => Number.isInteger(value) && value >= 0 && value < count;
  if (!inRange(die, geometry.dies) || !inRange(blockInDie, geometry.chip.blocks)) {
    const chip = `${geometry.dies} dies of ${geometry.chip.blocks} blocks`;
    throw new FtlError("bad-request", `there is no block ${blockInDie} on die ${die}: the chip has ${chip}`);
  }
  const block = blockInDie * geometry.dies + die;
  return {
    state: STATE_NAMES[blocks.state[block]],
    eraseCount: blocks.eraseCount[block],
    validPages: blocks.validPages[block],
    correctedBits: blocks.correctedBits[block],
    badBytes: defects
      .locatorsFor(block)
      .map(({ page, column }) => (page === EVERY_PAGE ? { column } : { page, column })),
  };
}

/** In words, the pages that were dropped. */
export function describeDoubts({ notes, geometry }: Flash): string[] {
  const { droppedPages, namedPages } = notes;
  if (droppedPages === 0) return [];
  const pages = droppedPages === 1 ? "1 damaged page was" : `${droppedPages} damaged pages were`;
  return [
    `${pages} dropped after a power cut, so some sectors may hold older data than was synced`,
    ...namedPages.map((page) => `the page at byte ${page * geometry.pageBytes} may hold older data than was synced`),
  ];
}

/** Reads every mapped page, and holds it and the counts against the map. */
export function findProblems({ flash, space: { map }, reader }: Engine): string[] {
  const { blocks, geometry, layout, codec } = flash;
  const problems = describeDoubts(flash);
  const counted = new Uint16Array(blocks.count);
  const buffer = new PageBuffer(geometry);
  const nameOf = (block: number): string => `die ${geometry.dieOf(block)} block ${geometry.blockInDie(block)}`;

  for (let id = map.nextMapped(0); id < map.end; id = map.nextMapped(id + 1)) {
    const address = map.addressOf(id);
    const block = address >> geometry.pageShift;
    const isTable = id < geometry.firstHostId;
    counted[block]++;
    reader.read(address, buffer, isTable ? 0 : codec.hostBlankBytes);
    const lost = buffer.lostAs(id);
    if (lost === 0 && buffer.id === id) continue;
    const place = `${nameOf(block)} page ${buffer.page}`;
    if (lost === 0) problems.push(`${place}: its header is unreadable`);
    else if (isTable) problems.push(`${place}: a table page is unreadable`);
    for (let column = 0; column < geometry.pageBytes && !isTable; column += SECTOR_BYTES) {
      if ((lost & (1 << Math.floor(column / layout.codewordBytes))) === 0) continue;
      problems.push(
        `${place}: the sector at byte ${(id - geometry.firstHostId) * geometry.pageBytes + column} is lost`,
      );
    }
  }
  for (let block = 0; block < blocks.count; block++) {
    const state = STATE_NAMES[blocks.state[block]];
    if (counted[block] !== blocks.validPages[block]) {
      problems.push(`${nameOf(block)}: ${counted[block]} pages are mapped, but ${blocks.validPages[block]} counted`);
    } else if (counted[block] > 0 && state !== "open" && state !== "closed") {
      problems.push(`${nameOf(block)}: it is ${state}, but ${counted[block]} pages are mapped to it`);
    }
  }
  return problems;
}

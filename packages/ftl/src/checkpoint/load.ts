import type { FlashDriver } from "@nandlab/driver";
import { Engine } from "../engine.js";
import { Flash } from "../flash.js";
import { PageId } from "../layout/geometry.js";
import { PageBuffer } from "../layout/page-buffer.js";
import { geometryMismatch, recordVersion, recordVolume } from "../layout/records.js";
import { Phase } from "../log/head.js";
import { PageReader } from "../log/page-reader.js";
import type { Settings } from "../options.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import { NO_BLOCK } from "../space/free-pool.js";
import { PageMap } from "../space/page-map.js";
import { STOPS_TO_TRUST } from "./checkpoint.js";
import { Baseline, getChanges, getFirstRecord, type OpenBlock } from "./contents.js";
import { anchorZone, BrokenCheckpoint, StreamReader } from "./stream.js";

/** Resumes from a clean stop, if one of the `candidates`, or else of the anchor zone, begins a current checkpoint. */
export function loadCheckpoint(driver: FlashDriver, settings: Settings, candidates?: number[]): Engine | undefined {
  const flash = new Flash(driver, settings);
  const reader = new PageReader(flash);
  const buffer = new PageBuffer(flash.geometry);
  for (const anchor of candidates ?? new Array<number>(anchorZone(flash.geometry)).keys()) {
    reader.probe(anchor, 0, buffer, true);
    if (buffer.id !== PageId.ANCHOR) continue;
    try {
      return resume(flash, reader, settings, buffer, anchor);
    } catch (error) {
      if (error instanceof BrokenCheckpoint) return undefined;
      throw error;
    }
  }
  return undefined;
}

function resume(flash: Flash, reader: PageReader, settings: Settings, buffer: PageBuffer, anchor: number): Engine {
  const volume = recordVolume(buffer.main);
  const version = recordVersion(buffer.main) ?? 0;
  if (geometryMismatch(volume, flash.geometry) !== undefined) throw new BrokenCheckpoint();
  const source = new StreamReader(flash, reader, buffer, anchor);
  const contents = { flash, map: new PageMap(flash.geometry) };
  let { open, stop = { seal: anchor, cleanStops: 1 } } = getFirstRecord(source, contents, version);
  const isKept = stop.seal !== anchor;
  while (isKept && source.nextRecord()) ({ open, stop } = getChanges(source, contents, open));
  if (isKept && stop.seal !== NO_BLOCK) source.checkSeal(stop.seal);

  const baseline = isKept ? new Baseline(flash, open) : undefined;
  settleBlocks(flash);
  const engine = new Engine(flash, reader, settings, { map: contents.map, volume, nextSequence: source.nextSequence });
  for (const block of open) reopen(engine, block);
  engine.checkpoint.resume(source.track, stop, baseline);
  if (stop.cleanStops >= STOPS_TO_TRUST) engine.lifeboats.startAtOnce();
  // A short boot may open no block at all.
  const nextFree = engine.space.largestPool();
  if (nextFree.size > 0) engine.leveller.noteOpened(nextFree.at(0));
  engine.upkeep.closeUnusedStreams();
  return engine;
}

/** A move that was under way is not taken up again: its block goes back among the candidates. */
function settleBlocks({ blocks, moves }: Flash): void {
  blocks.readsBeforeMount.set(blocks.readsSinceErase);
  for (let block = 0; block < blocks.count; block++) {
    // A cut would bring this checkpoint back, and not the wear table with its counts in advance.
    blocks.readsRecorded[block] = Math.min(blocks.readsRecorded[block], blocks.readsSinceErase[block]);
    if (blocks.state[block] === BlockState.DRAINING) blocks.state[block] = BlockState.CLOSED;
    if (blocks.state[block] === BlockState.WAITING) blocks.state[block] = BlockState.FREE;
    if (!blocks.has(block, BlockFlag.MOVE_QUEUED)) continue;
    blocks.flags[block] &= ~BlockFlag.MOVE_QUEUED;
    moves.refresh(block);
  }
}

function reopen({ log, flash }: Engine, { block, entries }: OpenBlock): void {
  const { blocks, geometry, steering } = flash;
  const head = log.head(blocks.stream[block], geometry.dieOf(block));
  head.block = block;
  head.nextPage = entries.length / 2;
  head.phase = head.nextPage === geometry.dataPagesPerBlock ? Phase.FULL : Phase.FILLING;
  head.summary.openedAt = blocks.openedAt[block];
  head.summary.locators = steering.locatorsOf(block);
  for (let page = 0; page < head.nextPage; page++) {
    head.summary.ids[page] = entries[2 * page];
    head.summary.deltas[page] = entries[2 * page + 1];
  }
}

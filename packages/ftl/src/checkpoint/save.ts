import type { Engine } from "../engine.js";
import { NO_BLOCK } from "../space/free-pool.js";
import { STOPS_TO_TRUST } from "./checkpoint.js";
import { type Baseline, type Contents, putChanges, putFirstRecord, type Stop } from "./contents.js";
import { claimBlock, makeRoom } from "./placement.js";
import { anchorZone, type Sink, StreamMeter, StreamWriter, Track } from "./stream.js";

const ATTEMPTS = 4;
/** Later records get at least the room of the first, and more where that is the only way to share out its erases. */
const PAGES_OF_CHANGES_PER_BLOCK = 48;
/** A short boot spends about this share of its pages on the checkpoint. */
const CHECKPOINT_SHARE = 1 / 3;

type PutRecord = (sink: Sink, stop: Stop) => void;

/**
 * Writes what is in RAM, so that the next mount need not scan: after a short boot only what has changed. Where there is
 * no room, or the chip keeps failing, it is left out. Everything must be synced.
 */
export function saveCheckpoint(engine: Engine): void {
  const { checkpoint, flash, space } = engine;
  if (checkpoint.isCurrent && (space.reserve.blocksLeft < 0 || !flash.reads.areWorthSaving())) return;
  checkpoint.beginChange();
  for (let attempt = 0; attempt < ATTEMPTS && !checkpoint.isCurrent; attempt++) {
    const { track, baseline } = checkpoint;
    if (track !== undefined && baseline !== undefined) addChanges(engine, track, baseline);
    else writeWhole(engine);
  }
}

function contentsOf({ flash, space, log }: Engine): Contents {
  return { flash, map: space.map, heads: log.heads };
}

function needsSeal({ checkpoint, settings }: Engine): boolean {
  return !settings.quickBoots || checkpoint.stop.cleanStops + 1 < STOPS_TO_TRUST;
}

/** The pages of a record and its mark. No stop's numbers are longer than these. */
function measure({ flash, checkpoint }: Engine, record: PutRecord, pagesUsed: number): number {
  const meter = new StreamMeter();
  record(meter, { seal: flash.blocks.count, cleanStops: checkpoint.stop.cleanStops + 1 });
  return meter.pagesNeeded(flash, pagesUsed);
}

function addChanges(engine: Engine, track: Track, baseline: Baseline): void {
  const record: PutRecord = (sink, stop) => putChanges(sink, contentsOf(engine), baseline, stop);
  const sealed = needsSeal(engine);
  makeRoom(engine, sealed ? 1 : 0, false);
  const fits = (): boolean => measure(engine, record, track.pages) <= track.pagesLeft;
  const seal = sealed && fits() ? claimBlock(engine, false) : NO_BLOCK;
  if (fits() && !(sealed && seal === NO_BLOCK)) write(engine, record, track, seal);
  else engine.checkpoint.drop();
}

/** The blocks for a first record of so many pages, with room for later ones if these are likely and can be afforded. */
function planBlocks({ flash: { geometry }, checkpoint }: Engine, pages: number): { count: number; kept: boolean } {
  const { pagesPerBlock, blocks } = geometry;
  const least = Math.ceil(pages / pagesPerBlock);
  if (!checkpoint.isShortBoot || least > checkpoint.blocksToSpare) return { count: least, kept: false };
  const withChanges = (pages * (1 + Math.max(1, PAGES_OF_CHANGES_PER_BLOCK / pagesPerBlock))) / pagesPerBlock;
  const sparingZone = (CHECKPOINT_SHARE * blocks) / anchorZone(geometry);
  return { count: Math.min(Math.ceil(Math.max(withChanges, sparingZone)), checkpoint.blocksToSpare), kept: true };
}

function writeWhole(engine: Engine): void {
  const track = new Track(engine.flash.geometry, []);
  const record: PutRecord = (sink, stop) => putFirstRecord(sink, contentsOf(engine), track.blocks, stop);
  const plan = (): { count: number; kept: boolean } => planBlocks(engine, measure(engine, record, 0));
  const { count, kept } = plan();
  const sealed = kept && needsSeal(engine);
  makeRoom(engine, count + Number(sealed), true);

  const claimed: number[] = [];
  const claim = (): number => {
    claimed.push(claimBlock(engine, claimed.length === 0));
    return claimed[claimed.length - 1];
  };
  track.blocks.push(claim());
  const seal = sealed ? claim() : kept ? NO_BLOCK : track.blocks[0];
  // Each block's erase changes the record, so it is measured again whenever there seem to be enough.
  for (let needed = count; !claimed.includes(NO_BLOCK); track.blocks.push(claim())) {
    if (track.blocks.length >= needed) needed = plan().count;
    if (track.blocks.length >= needed) break;
  }
  if (!claimed.includes(NO_BLOCK)) write(engine, record, track, seal);
  else for (const block of claimed) if (block !== NO_BLOCK) engine.space.release(block);
}

function write(engine: Engine, record: PutRecord, track: Track, seal: number): void {
  const { flash, space, log, checkpoint } = engine;
  for (const block of [track.blocks[0], seal]) if (block !== NO_BLOCK) flash.blocks.noteWritten(block);
  const writer = new StreamWriter(flash, space.volume, track, log.nextSequence);
  record(writer, { seal, cleanStops: checkpoint.stop.cleanStops + 1 });
  writer.finish(seal === track.blocks[0] ? NO_BLOCK : seal);
  log.nextSequence = writer.nextSequence;
  checkpoint.track = track;
  checkpoint.isCurrent = true;
  if (writer.failedBlock === NO_BLOCK) return;
  // A page that failed may read well all the same, so the attempt is withdrawn like any checkpoint.
  checkpoint.noteFailure(writer.failedBlock);
  checkpoint.drop();
}

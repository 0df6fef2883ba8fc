import type { FlashDriver } from "@nandlab/driver";
import { loadCheckpoint } from "../checkpoint/load.js";
import { Engine } from "../engine.js";
import { FtlError } from "../errors.js";
import { Flash } from "../flash.js";
import { FORMAT_VERSION, type Volume } from "../layout/records.js";
import { PageReader } from "../log/page-reader.js";
import { type FormatOptions, type MountOptions, resolveSettings, type Settings } from "../options.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import { livePagesFor, minimumSpareBlocks } from "../space/reserve.js";
import { BlockScan } from "./block-scan.js";
import { restoreBlockStates } from "./block-states.js";
import { Recovery } from "./recovery.js";
import { TableLoader } from "./table-loader.js";
import { applyTrims } from "./trims.js";

const DEFAULT_SPARE = 0.25;

/** From the checkpoint after a clean stop; otherwise from a scan, followed by recovery. */
export function mountEngine(driver: FlashDriver, options: MountOptions): Engine {
  const settings = resolveSettings(options, driver.chip.endurance);
  const resumed = loadCheckpoint(driver, settings);
  if (resumed !== undefined) return resumed;

  const { engine, recovery } = scanChip(driver, settings, ({ volume, recordsSeen }) => {
    if (volume !== undefined) return volume;
    // A single such page may be the first of a format that was cut.
    if (recordsSeen > 1) {
      const advice = "mount it with the chip description and the payload setting that it was formatted with";
      throw new FtlError("mismatch", `the chip holds an FTL whose pages cannot be decoded; ${advice}`);
    }
    throw new FtlError("not-formatted", `this ${driver.chip.model} holds no nandlab FTL; format it first`);
  });
  try {
    if (!options.readOnly) recovery.run();
  } catch (error) {
    if (engine.log.haltReason === undefined) throw error;
  }
  recovery.adoptInPlace();
  return engine;
}

/** Starts an empty volume. What an earlier one learned about wear, bad blocks and bad bytes is kept. */
export function formatEngine(driver: FlashDriver, options: FormatOptions): Engine {
  const settings = resolveSettings(options, driver.chip.endurance);
  if ("readOnly" in options && options.readOnly) {
    throw new FtlError("bad-option", "a format cannot be readOnly: mount the chip instead");
  }
  const { spare = DEFAULT_SPARE } = options;
  const rawPages = driver.chip.blocks * driver.chip.pagesPerBlock * driver.dies;
  // The small term keeps a product such as 0.7 × 1000 from falling just short of a whole number.
  const logicalPages = Math.floor((1 - spare) * rawPages + 1e-6);
  if (!(spare > 0 && logicalPages >= 1)) {
    throw new FtlError("bad-option", `spare must be above 0 and leave the host at least one page, not ${spare}`);
  }
  const { engine, recovery } = scanChip(driver, settings, (scan) => ({
    logicalPages,
    formatSequence: scan.nextSequence,
    dies: driver.dies,
    blocks: driver.dies * driver.chip.blocks,
  }));
  const { geometry, changes } = engine.flash;
  if (engine.space.reserve.blocksLeft < 0) throw tooLittleSpare(engine, spare);
  for (let block = 0; block < geometry.blocks; block += geometry.entriesPerChunk) changes.noteBlock(block);
  try {
    recovery.run();
    proveFloor(engine);
  } catch (error) {
    const { haltReason } = engine.log;
    if (haltReason === undefined || !(error instanceof FtlError)) throw error;
    throw new FtlError("read-only", `too many programs or erases failed to format the chip: ${haltReason}`);
  }
  return engine;
}

/**
 * Erases a few blocks from all over a new chip. Being the most worn, they are taken last. So when the unused blocks
 * run out, and the last of them turn out to be a cluster of bad ones, collection still has blocks that work.
 */
function proveFloor(engine: Engine): void {
  const { flash, space, care } = engine;
  const { count, state, eraseCount, flags } = flash.blocks;
  const wanted = space.reserve.floorBlocks;
  for (let index = 0; index < wanted; index++) {
    const block = Math.floor(((index + 0.5) * count) / wanted);
    if (state[block] !== BlockState.FREE || eraseCount[block] > 0) continue;
    space.claim(block, BlockState.OPEN);
    flash.changes.noteBlock(block);
    if (!care.erase(block)) continue;
    flags[block] &= ~BlockFlag.ERASED;
    space.release(block);
  }
  engine.sync();
}

function scanChip(
  driver: FlashDriver,
  settings: Settings,
  chooseVolume: (scan: BlockScan) => Volume,
): { engine: Engine; recovery: Recovery } {
  const flash = new Flash(driver, settings);
  const reader = new PageReader(flash, settings.refreshAfterReads);
  const scan = new BlockScan(flash, reader);
  if (scan.newerVersion !== undefined) throw newerFormat(scan.newerVersion);
  const volume = chooseVolume(scan);
  const tables = new TableLoader(flash, reader, scan);
  restoreBlockStates(flash, scan, tables);
  const survivors = applyTrims(flash.geometry, scan, tables, volume);
  const engine = new Engine(flash, reader, settings, { map: scan.map, volume, nextSequence: scan.nextSequence });
  return { engine, recovery: new Recovery(engine, survivors) };
}

function newerFormat(version: number): FtlError {
  const versions = `version ${version} of the FTL's format, and this release reads up to ${FORMAT_VERSION}`;
  return new FtlError("newer-format", `the chip holds ${versions}; upgrade nandlab, or erase the chip`);
}

function tooLittleSpare({ flash: { geometry }, space }: Engine, spare: number): FtlError {
  const { logicalPages } = space.volume;
  const { dataPagesPerBlock, rawPages, dies } = geometry;
  const taken = Math.ceil(livePagesFor(geometry, logicalPages) / dataPagesPerBlock);
  const mostPages =
    (taken + space.reserve.blocksLeft) * dataPagesPerBlock - livePagesFor(geometry, logicalPages) + logicalPages;
  const least = Math.ceil((1 - mostPages / rawPages) * 1000) / 1000;
  const advice =
    mostPages >= 1 && least < 1
      ? `use a spare of ${least} or more, or a chip with more blocks`
      : "use a chip with more good blocks";
  const need = `bad blocks, summaries, tables and ${minimumSpareBlocks(dies)} working blocks`;
  return new FtlError("bad-option", `a spare of ${spare} leaves too little room for ${need}; ${advice}`);
}

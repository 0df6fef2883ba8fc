import type { FlashDriver } from "@nandlab/driver";
import { Engine } from "../engine.js";
import { Flash } from "../flash.js";
import { PageId } from "../layout/geometry.js";
import { PageBuffer } from "../layout/page-buffer.js";
import { PageReader } from "../log/page-reader.js";
import type { Settings } from "../options.js";
import { getHeads, getTables } from "./contents.js";
import { anchorZone, BrokenCheckpoint, StreamReader } from "./stream.js";

/** Resumes from a clean stop. A checkpoint is erased before the chip changes, so any whole one is current. */
export function loadCheckpoint(driver: FlashDriver, settings: Settings): Engine | undefined {
  const flash = new Flash(driver, settings);
  const reader = new PageReader(flash, settings.refreshAfterReads);
  const buffer = new PageBuffer(flash.geometry);
  for (let anchor = 0; anchor < anchorZone(flash.geometry); anchor++) {
    reader.probe(anchor, 0, buffer, true);
    if (buffer.id !== PageId.ANCHOR) continue;
    try {
      const source = new StreamReader(flash, reader, buffer, anchor);
      const map = getTables(source, flash);
      const engine = new Engine(flash, reader, settings, {
        map,
        volume: source.volume,
        nextSequence: source.nextSequence,
      });
      getHeads(source, engine);
      engine.log.nextSequence = source.nextSequence;
      engine.anchor = anchor;
      engine.upkeep.closeUnusedStreams();
      return engine;
    } catch (error) {
      if (error instanceof BrokenCheckpoint) return undefined;
      throw error;
    }
  }
  return undefined;
}

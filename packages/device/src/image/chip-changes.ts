import type { MemoryArray } from "../array/memory-array.js";
import type { DieState } from "../control/die-state.js";
import type { FaultInjector } from "../faults/fault-injector.js";
import type { ChipProfile } from "../profiles/profile.js";
import type { Random } from "../random.js";
import { ChangedBlocks } from "./changed-blocks.js";
import { type ImageReader, ImageWriter } from "./stream.js";

/** The key of a chip's `LastingParts`. The package does not export it. */
export const LASTING_PARTS = Symbol("lasting parts");

/** The parts of a chip whose state outlasts the supply. */
export interface LastingParts {
  readonly profile: ChipProfile;
  readonly faults: FaultInjector;
  readonly junk: Random;
  readonly dies: readonly { readonly state: DieState; readonly arrays: readonly MemoryArray[] }[];
  /** Brings them up to the present. */
  settle(): void;
}

/** Follows what changes on a chip. An image, and then the records of all changes since, equal an image made now. */
export class ChipChanges {
  private readonly dies: readonly { state: DieState; arrays: { array: MemoryArray; changes: ChangedBlocks }[] }[];
  private knownFaults = 0;
  /** What `record` gives while nothing has changed. */
  private idleRecord = new Uint8Array(0);

  constructor(private readonly parts: LastingParts) {
    this.dies = parts.dies.map(({ state, arrays }) => ({
      state,
      arrays: arrays.map((array) => ({ array, changes: array.startTracking() })),
    }));
  }

  /** All changes since `forget`, or undefined if there are none. */
  record(): ImageWriter | undefined {
    this.parts.settle();
    const writer = this.write();
    const { idleRecord } = this;
    const isIdle = writer.length === idleRecord.length && bytesOf(writer).every((byte, at) => byte === idleRecord[at]);
    return isIdle ? undefined : writer;
  }

  /** Call it once the chip, as it is now, is safely stored. */
  forget(): void {
    for (const { arrays } of this.dies) for (const { changes } of arrays) changes.blocks.clear();
    this.knownFaults = this.parts.faults.placedCount;
    this.idleRecord = bytesOf(this.write());
  }

  stop(): void {
    for (const { arrays } of this.dies) for (const { array } of arrays) array.stopTracking();
  }

  private write(): ImageWriter {
    const { faults, junk } = this.parts;
    const writer = new ImageWriter();
    faults.save(writer, this.knownFaults);
    writer.int32(junk.state);
    for (const { state, arrays } of this.dies) {
      state.saveFuses(writer);
      for (const { array, changes } of arrays) {
        changes.save(writer);
        for (const block of changes.blocks.keys()) state.saveBlock(writer, block);
        array.saveChanges(writer, changes);
      }
    }
    return writer;
  }
}

function bytesOf(writer: ImageWriter): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(writer.length);
  writer.copyTo(bytes, 0);
  return bytes;
}

/** Applies what `ChipChanges.record` wrote. */
export function applyChanges(reader: ImageReader, { profile, faults, junk, dies }: LastingParts): void {
  faults.load(reader);
  junk.state = reader.int32();
  for (const { state, arrays } of dies) {
    state.loadFuses(reader);
    for (const array of arrays) {
      const changes = ChangedBlocks.load(reader, profile.geometry);
      for (const block of changes.blocks.keys()) state.loadBlock(reader, block);
      array.loadChanges(reader, changes);
    }
  }
  reader.requireEnd();
}

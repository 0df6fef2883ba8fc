import type { ChipDescription, NandBus } from "@nandlab/bus";
import type { ChipSketch } from "@nandlab/driver";

export interface ChipTiming {
  /** One bus cycle of any kind. */
  readonly cycleNs: number;
  readonly tRNs: number;
  readonly tProgNs: number;
  /** The move between the cache and the data register, in either direction. */
  readonly tCacheNs: number;
  readonly tBersNs: number;
}

export interface BlockAddress {
  readonly die: number;
  readonly block: number;
}

export interface PageAddress extends BlockAddress {
  readonly page: number;
}

/** The chip that a check asks for: erased, with large-page commands and no bit errors. */
export interface ChipSetup
  extends Pick<
    ChipDescription,
    "pageBytes" | "spareBytes" | "pagesPerBlock" | "blocks" | "cacheProgram" | "cacheRead"
  > {
  readonly dies: number;
  readonly timing: ChipTiming;
  /** Seeds the junk in status bits that are undefined. `null`: they keep their last value. */
  readonly junkSeed: number | null;
  /** The chip needs ONFI's short waits, at most those of timing mode 0. The properties ask for this unless told not to. */
  readonly shortWaits?: boolean;
  /** Every program of these pages fails. */
  readonly failingPages: readonly PageAddress[];
  /** Every erase of these blocks fails. */
  readonly failingBlocks: readonly BlockAddress[];
}

/** A chip model as the checks see it. */
export interface ChipUnderTest {
  readonly bus: NandBus;
  /** For the driver, if the chip cannot say all this itself. */
  readonly description?: ChipSketch;
  /** The misuse that the chip has seen so far. Its items are only counted and printed. */
  readonly violations?: readonly unknown[];
  /** With these two, the properties also cut the power. */
  powerOff?(): void;
  powerOn?(): void;
}

export type ChipFactory = (setup: ChipSetup) => ChipUnderTest;

export const DEFAULT_SETUP: ChipSetup = {
  pageBytes: 512,
  spareBytes: 16,
  pagesPerBlock: 8,
  blocks: 16,
  dies: 1,
  cacheProgram: "across-blocks",
  cacheRead: true,
  timing: { cycleNs: 30, tRNs: 25_000, tProgNs: 300_000, tCacheNs: 3000, tBersNs: 2_000_000 },
  junkSeed: null,
  failingPages: [],
  failingBlocks: [],
};

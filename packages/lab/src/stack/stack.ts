import type { NandBus } from "@nandlab/bus";
import type { CheckLevels, NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { Ftl, FtlError, type FtlOptions } from "@nandlab/ftl";
import { UsageError } from "../base/errors.js";
import { BusTap } from "./bus-tap.js";
import { openChip } from "./chip.js";
import { DEFAULT_CHIP, DEFAULT_STACK, type StackConfig } from "./config.js";
import { type Files, NO_FILES } from "./files.js";

/** A chip, a driver on its bus, and a mounted FTL on that. */
export interface Stack {
  readonly chip: NandChip;
  /** Between the driver and the chip's bus. */
  readonly tap: BusTap;
  readonly driver: NandDriver;
  readonly ftl: Ftl;
  /** With every default filled in. */
  readonly config: StackConfig;
  /** Whether the FTL was mounted from an image, and so may hold data. */
  readonly resumed: boolean;
}

export interface StackHooks {
  /** Default: none. */
  readonly files?: Files;
  /** Goes between the driver and the chip, as a recorder does. It is called once. */
  readonly wrapBus?: (bus: NandBus, chip: NandChip) => NandBus;
  /** Makes the chip need ONFI's short waits. */
  readonly shortWaits?: boolean;
  readonly checks?: CheckLevels;
}

/** More bytes than stuck ones could account for. */
const WRITTEN_BYTES = 16;

export function driverFor(chip: NandChip, bus: NandBus, { cache }: StackConfig): NandDriver {
  // Without a parameter page, the ID bytes could not tell of another block count or endurance.
  return new NandDriver(bus, {
    description: chip.hasParameterPage ? undefined : chip.description,
    dies: chip.dies,
    cache,
    sequencer: true,
  });
}

export function ftlOptions({ gc, separation, redundantBytes, quickBoots, fidelity }: StackConfig): FtlOptions {
  return { gc, separation, redundantBytes, quickBoots, payload: fidelity !== "timing" };
}

function holdsData(driver: NandDriver): boolean {
  const { blocks, pageBytes, spareBytes } = driver.chip;
  const page = new Uint8Array(pageBytes + spareBytes);
  for (let die = 0; die < driver.dies; die++) {
    for (let block = 0; block < blocks; block++) {
      if (driver.isMarkedBad(die, block)) continue;
      driver.read(die, block, 0, page);
      if (page.filter((byte) => byte !== 0xff).length > WRITTEN_BYTES) return true;
    }
  }
  return false;
}

/** `undefined` if the saved chip is blank. One that holds someone else's data is not formatted over. */
function mountSaved(driver: NandDriver, config: StackConfig): Ftl | undefined {
  try {
    return Ftl.mount(driver, ftlOptions(config));
  } catch (error) {
    if (!(error instanceof FtlError)) throw error;
    if (error.code === "newer-format") throw new UsageError(error.code, `${config.image}: ${error.message}`);
    if (error.code !== "not-formatted") throw error;
    if (!holdsData(driver)) return undefined;
    throw new UsageError(error.code, `${config.image}: the chip holds data, but not this FTL's: name another image`);
  }
}

/** Builds a stack on a new chip and formats it, or on the chip in `config.image` and mounts it. */
export function openStack(
  given: StackConfig,
  { files = NO_FILES, wrapBus, shortWaits, checks }: StackHooks = {},
): Stack {
  const { chip, loaded } = openChip(given, files, { shortWaits, checks });
  const config: StackConfig = {
    chip: given.chip ?? (loaded ? undefined : DEFAULT_CHIP.chip),
    chipFile: given.chipFile,
    blocks: chip.description.blocks,
    dies: chip.dies,
    fidelity: chip.fidelity,
    endurance: chip.description.endurance,
    faults: given.faults,
    faultsFile: given.faultsFile,
    image: given.image,
    seed: given.seed ?? DEFAULT_CHIP.seed,
    cache: given.cache ?? DEFAULT_STACK.cache,
    spare: given.spare,
    gc: given.gc ?? DEFAULT_STACK.gc,
    separation: given.separation ?? DEFAULT_STACK.separation,
    redundantBytes: given.redundantBytes,
    quickBoots: given.quickBoots,
  };
  const tap = new BusTap(wrapBus?.(chip.bus, chip) ?? chip.bus);
  const driver = driverFor(chip, tap, config);
  const mounted = loaded ? mountSaved(driver, config) : undefined;
  if (mounted) requireSameSpare(mounted, chip, config);
  else config.spare ??= DEFAULT_STACK.spare;
  const ftl = mounted ?? Ftl.format(driver, { ...ftlOptions(config), spare: config.spare });
  return { chip, tap, driver, ftl, config, resumed: mounted !== undefined };
}

function requireSameSpare(ftl: Ftl, chip: NandChip, { spare, image }: StackConfig): void {
  const { blocks, pagesPerBlock, pageBytes } = chip.description;
  const saved = 1 - ftl.sizeBytes / (chip.dies * blocks * pagesPerBlock * pageBytes);
  if (spare === undefined || Math.abs(spare - saved) <= 1 / (chip.dies * blocks)) return;
  const cause = `${image} was formatted with --spare ${Number(saved.toFixed(3))}, not ${spare}`;
  throw new UsageError("image-differs", `${cause}: leave --spare out, or name another image`);
}

/** Cycles the power, and mounts with a new driver from what is on flash alone. The old stack is of no more use. */
export function remount(stack: Stack, { readOnly = false } = {}): Stack {
  const { chip, tap, config } = stack;
  chip.powerOff();
  chip.powerOn();
  const driver = driverFor(chip, tap, config);
  return { ...stack, driver, ftl: Ftl.mount(driver, { ...ftlOptions(config), readOnly }) };
}

/** Whether the error only says that the FTL takes no more writes. */
export function hasStoppedWriting(error: unknown): error is FtlError & { code: "read-only" | "chip-failing" } {
  return error instanceof FtlError && (error.code === "read-only" || error.code === "chip-failing");
}

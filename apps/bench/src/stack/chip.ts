import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { builtInProfile, DeviceError, type LoadOptions, NandChip } from "@nandlab/device";
import { systemReason, UsageError } from "../cli/errors.js";
import { checkWritable, writeAtomically } from "../cli/files.js";
import { type ChipConfig, DEFAULT_CHIP } from "./config.js";

export interface OpenChip {
  readonly chip: NandChip;
  /** A hash of the image that the chip was resumed from; `undefined` for a new chip. */
  readonly imageHash: number | undefined;
}

type Behaviour = Omit<LoadOptions, "faults">;

function blameFaultFile<T>(config: ChipConfig, make: () => T): T {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof DeviceError) || error.code !== "bad-fault" || config.faultsFile === undefined) throw error;
    throw new UsageError(error.code, `${config.faultsFile}: ${error.message}`);
  }
}

/** Reads a saved chip. A file that is missing, foreign, damaged or too new is refused, and never touched. */
export function loadChip(path: string, options: LoadOptions = {}): OpenChip {
  let image: Buffer;
  try {
    if (!statSync(path).isFile()) throw new Error("it is not a file");
    image = readFileSync(path);
  } catch (error) {
    throw new UsageError("cannot-read", `cannot read the image "${path}": ${systemReason(error)}`);
  }
  try {
    return { chip: NandChip.load(image, options), imageHash: createHash("sha1").update(image).digest().readInt32LE() };
  } catch (error) {
    if (!(error instanceof DeviceError) || !error.code.startsWith("image-")) throw error;
    throw new UsageError(error.code, `${path}: ${error.message}`);
  }
}

export function saveChip(chip: NandChip, path: string): void {
  writeAtomically(path, chip.save());
}

/** An image decides what the chip is, so a flag that says otherwise would be a setting that does nothing. */
function requireSameChip(chip: NandChip, config: ChipConfig): void {
  const { description, profile } = chip;
  const asked = typeof config.chip === "string" ? builtInProfile(config.chip) : config.chip;
  const isEdited = typeof config.chip === "object" && !isDeepStrictEqual(config.chip.timing, profile.timing);
  const pairs = [
    ["--chip", asked?.name, profile.name],
    ["--chip", isEdited ? (config.chipFile ?? "with other timings") : undefined, `${profile.name} as it was then`],
    ["--blocks", config.blocks, description.blocks],
    ["--dies", config.dies, chip.dies],
    ["--fidelity", config.fidelity, chip.fidelity],
    ["--endurance", config.endurance, description.endurance],
  ];
  for (const [flag, given, saved] of pairs) {
    if (given === undefined || given === saved) continue;
    const cure = `leave ${flag} out, or name another image`;
    throw new UsageError("image-differs", `${config.image} was made with ${flag} ${saved}, not ${given}: ${cure}`);
  }
}

/** The chip in `config.image`, with `config.faults` added, if that file exists; otherwise a new one. */
export function openChip(config: ChipConfig, behaviour: Behaviour = {}): OpenChip {
  const { image, blocks, dies, endurance, faults } = config;
  if (image !== undefined) {
    checkWritable(image);
    if (statSync(image, { throwIfNoEntry: false })) {
      const opened = blameFaultFile(config, () => loadChip(image, { ...behaviour, faults }));
      requireSameChip(opened.chip, config);
      return opened;
    }
  }
  const { chip: profile = DEFAULT_CHIP.chip, fidelity = DEFAULT_CHIP.fidelity, seed = DEFAULT_CHIP.seed } = config;
  const options = { ...behaviour, profile, blocks, dies, fidelity, endurance, faults, seed };
  return { chip: blameFaultFile(config, () => new NandChip(options)), imageHash: undefined };
}

import { statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { builtInProfile, DeviceError, type LoadOptions, NandChip } from "@nandlab/device";
import { loadChip } from "@nandlab/device/node";
import { UsageError } from "../cli/errors.js";
import { checkWritable, writeAtomically } from "../cli/files.js";
import { type ChipConfig, DEFAULT_CHIP } from "./config.js";

export interface OpenChip {
  readonly chip: NandChip;
  /** Whether it came from an image. */
  readonly loaded: boolean;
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

/** A failure here is the run's and not the input's, unlike that of the device's own `saveChip`. */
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
      const chip = blameFaultFile(config, () => loadChip(image, { ...behaviour, faults }));
      requireSameChip(chip, config);
      return { chip, loaded: true };
    }
  }
  const { chip: profile = DEFAULT_CHIP.chip, fidelity = DEFAULT_CHIP.fidelity, seed = DEFAULT_CHIP.seed } = config;
  const options = { ...behaviour, profile, blocks, dies, fidelity, endurance, faults, seed };
  return { chip: blameFaultFile(config, () => new NandChip(options)), loaded: false };
}

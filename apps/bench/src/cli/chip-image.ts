/** A chip and its --image, for the commands that put no disk on it. */
import type { NandChip } from "@nandlab/device";
import {
  type ChipBehaviour,
  type ChipConfig,
  type OpenChip,
  openChip as open,
  saveChip as save,
} from "@nandlab/lab/internal";
import { nodeFiles } from "@nandlab/lab/node";

export function openChip(config: ChipConfig, behaviour?: ChipBehaviour): OpenChip {
  return open(config, nodeFiles, behaviour);
}

export function saveChip(chip: NandChip, path: string): void {
  save(chip, path, nodeFiles);
}

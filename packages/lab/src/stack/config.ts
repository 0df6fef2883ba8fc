/** What a stack is built from: plain data, each key named after its flag. What is left out takes its default. */
import type { ChipProfile, Fault } from "@nandlab/device";

export const FIDELITIES = ["cells", "bytes", "timing"] as const;
export const GC_POLICIES = ["greedy", "fifo", "cost-benefit"] as const;

export interface ChipConfig {
  /** A built-in name or a whole profile. */
  chip?: string | ChipProfile;
  /** Where the profile came from. It is not read; it only lets a result name the command that repeats it. */
  chipFile?: string;
  blocks?: number;
  dies?: number;
  fidelity?: (typeof FIDELITIES)[number];
  endurance?: number;
  faults?: readonly Fault[];
  /** Like `chipFile`. */
  faultsFile?: string;
  image?: string;
  seed?: number;
}

export interface StackConfig extends ChipConfig {
  cache?: boolean;
  spare?: number;
  gc?: (typeof GC_POLICIES)[number];
  separation?: boolean;
  redundantBytes?: number;
  quickBoots?: boolean;
}

export const DEFAULT_CHIP = { chip: "mt29f2g08", fidelity: "bytes", seed: 1 } as const;
export const DEFAULT_STACK = { cache: true, spare: 0.25, gc: "cost-benefit", separation: true } as const;

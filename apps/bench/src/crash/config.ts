import { UsageError } from "../cli/errors.js";
import type { StackConfig } from "../stack/config.js";

export const UNSAFE_KINDS = ["early-ack", "no-recovery"] as const;
export type UnsafeKind = (typeof UNSAFE_KINDS)[number];

export const DEFAULT_CUTS = 1000;

/** All that decides a campaign, as plain JSON. Each key is named after its flag. */
export interface CrashConfig extends StackConfig {
  cuts?: number;
  unsafe?: UnsafeKind;
}

export function refuseTiming(fidelity: StackConfig["fidelity"]): void {
  if (fidelity !== "timing") return;
  const cause = "timing fidelity stores no data, so a campaign could not tell what a cut has lost";
  throw new UsageError("bad-option", `${cause}: use a chip at --fidelity bytes or cells`);
}

import { UsageError } from "../base/errors.js";
import type { StackConfig } from "../stack/config.js";

export const UNSAFE_KINDS = ["early-ack", "no-recovery"] as const;
export type UnsafeKind = (typeof UNSAFE_KINDS)[number];

/** What a campaign does to the chip besides cutting its power. */
export const HAZARDS = ["formats", "sags", "dips", "bursts", "decay", "boots"] as const;
export type HazardName = (typeof HAZARDS)[number];

export const DEFAULT_CUTS = 1000;

/** All that decides a campaign, as plain JSON. Each key is named after its flag. */
export interface CrashConfig extends StackConfig {
  cuts?: number;
  /** Names of `HAZARDS` with commas between them, `all` or `none`. */
  hazards?: string;
  unsafe?: UnsafeKind;
}

export function parseHazards(list: string): HazardName[] {
  const words = list.split(",").map((word) => word.trim().toLowerCase());
  const unknown = words.find((word) => !["all", "none", ...HAZARDS].includes(word));
  if (unknown !== undefined) {
    throw new UsageError(
      "bad-option",
      `there is no hazard "${unknown}": use all, none, or some of ${HAZARDS.join(",")}`,
    );
  }
  return HAZARDS.filter((name) => words.includes(name) || words.includes("all"));
}

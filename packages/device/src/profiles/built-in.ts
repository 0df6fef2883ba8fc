import { DeviceError } from "../errors.js";
import { suggest } from "../schema.js";
import { large512g } from "./large-512g.js";
import { mt29f2g08 } from "./mt29f2g08.js";
import type { ChipProfile } from "./profile.js";
import { sstMlc4, sstMlc8 } from "./sst.js";
import { toshiba32mb } from "./toshiba-32mb.js";

const PROFILES = [mt29f2g08, toshiba32mb, sstMlc4, sstMlc8, large512g];

export const profileNames: readonly string[] = PROFILES.map((profile) => profile.name);

/** A fresh copy, which the caller may edit. */
export function builtInProfile(name: string): ChipProfile {
  const profile = PROFILES.find((candidate) => candidate.name === name.toLowerCase());
  if (!profile) throw new DeviceError("unknown-profile", `no chip is named "${name}": ${suggest(name, profileNames)}`);
  return structuredClone(profile);
}

import type { HazardName } from "../config.js";
import type { Stage, Steps } from "../stage.js";
import { shortBoots } from "./boots.js";
import { decay } from "./decay.js";
import { dip } from "./dips.js";
import { burst, sag } from "./failures.js";
import { reformat } from "./formats.js";

/** Each scene begins and ends with the FTL mounted and no page in doubt. `chance` is for each round of a campaign. */
export const HAZARD_SCENES: Record<HazardName, { chance: number; play: (stage: Stage) => Steps }> = {
  formats: { chance: 0.008, play: reformat },
  sags: { chance: 0.05, play: sag },
  dips: { chance: 0.1, play: dip },
  bursts: { chance: 0.015, play: burst },
  decay: { chance: 0.05, play: decay },
  boots: { chance: 0.015, play: shortBoots },
};

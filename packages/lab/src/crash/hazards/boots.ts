import { pick } from "../aims.js";
import type { Stage, Steps } from "../stage.js";

const BOOTS = { least: 10, most: 60 };
const MOST_REQUESTS = 6;
/** The chance that a boot of the run ends without a clean stop. */
const CUT_CHANCES = [
  [3, 0],
  [1, 0.15],
  [1, 1],
] as const;

/** A run of boots that each do little, or only read. Then a cut in the next one's stop or in its first writes. */
export function* shortBoots(stage: Stage): Steps {
  const { host, random, tally } = stage;
  const [, cutChance] = pick(random, CUT_CHANCES);
  const boot = (): void => {
    const page = random.below(host.oracle.pages);
    if (random.below(4) === 0) for (let left = random.below(24); left > 0; left--) host.check(page);
    else for (let left = random.below(MOST_REQUESTS); left > 0; left--) host.serveRequest();
    tally.events.boots++;
  };
  for (let left = BOOTS.least + random.below(BOOTS.most - BOOTS.least); left > 0 && !stage.foundFault; left--) {
    boot();
    if (random.fraction() < cutChance) {
      stage.pullPlug();
      stage.mount("recovery");
    } else stage.restart();
    yield;
  }
  if (!stage.mayCut || stage.foundFault) return;
  if (random.below(2) === 0) {
    stage.cutRequests(stage.aimAtRequests());
  } else {
    boot();
    if (!stage.attempt("close", true, () => host.close())) stage.switchOff();
  }
  stage.recover();
}

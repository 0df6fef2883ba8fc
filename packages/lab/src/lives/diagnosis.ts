import type { CrashConfig } from "../crash/config.js";
import type { Failure } from "./life.js";
import { type LifeOutcome, newChip, replayLife, type Subject } from "./lives.js";
import { Shrinker } from "./shrink.js";
import { countCuts, countRequests, type Step } from "./steps.js";

/** Shrinking may cost the chip so many reads, programs and erases. It is a count, so that a result repeats. */
const SHRINKING_OPERATIONS = 700_000;
/** A boot costs about as much as so many operations. */
const OPERATIONS_PER_BOOT = 20;
/** A call that hangs takes long to be given up, whatever the chip counts. */
const OPERATIONS_PER_HANG = 10_000;
/** If more cuts than this are left, the next failing life is tried too. */
const FEW_CUTS = 3;

export interface Shrunk {
  readonly seed: number;
  readonly steps: Step[];
}

/** The verdict of the most lives. A broken rule of the chip comes last, as it has yet to do harm. */
export function chiefVerdict(failing: readonly LifeOutcome[]): Failure["verdict"] | undefined {
  const verdicts = failing.flatMap(({ failure }) => failure?.verdict ?? []);
  const weight = (verdict: string): number =>
    verdict === "violation" ? 0 : verdicts.filter((other) => other === verdict).length;
  return verdicts.reduce((best, verdict) => (weight(verdict) > weight(best) ? verdict : best), verdicts[0]);
}

/** Shrinks lives that failed with this verdict, the shortest first, until one needs few cuts. */
export function* shrinkFailure(
  config: CrashConfig,
  subject: Subject,
  failing: readonly LifeOutcome[],
  verdict: Failure["verdict"],
): Generator<void, Shrunk, void> {
  const toViolation = verdict === "violation";
  const lives = failing.filter(({ failure }) => failure?.verdict === verdict);
  lives.sort((a, b) => countCuts(a.steps) - countCuts(b.steps) || countRequests(a.steps) - countRequests(b.steps));
  let best: Shrunk = lives[0];
  const { pagesPerBlock } = newChip(config).description;
  let operationsLeft = SHRINKING_OPERATIONS;
  for (const [index, { seed, steps }] of lives.entries()) {
    const retry = (candidate: readonly Step[]): Step[] | undefined => {
      const { life, steps: played } = replayLife({ ...config, seed }, subject, candidate, { toViolation });
      const { reads, programs, erases } = life.chip.counters;
      operationsLeft -= reads + programs + erases + OPERATIONS_PER_BOOT * (1 + life.tally.cuts + life.tally.cleanStops);
      if (life.failure?.verdict === "hung") operationsLeft -= OPERATIONS_PER_HANG;
      return (toViolation ? life.violation : life.failure)?.verdict === verdict ? played : undefined;
    };
    // A life that will not give up its cuts leaves some of the work to the next.
    const reserve = index < lives.length - 1 ? operationsLeft / 2 : 0;
    const shrinker: Shrinker = new Shrinker(retry(steps) ?? steps, retry, pagesPerBlock, () => {
      return operationsLeft > (countCuts(shrinker.steps) > FEW_CUTS ? reserve : 0);
    });
    yield* shrinker.run();
    if (index === 0 || countCuts(shrinker.steps) < countCuts(best.steps)) best = { seed, steps: shrinker.steps };
    if (countCuts(best.steps) <= FEW_CUTS || operationsLeft <= 0) break;
  }
  return best;
}

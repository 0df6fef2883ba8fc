import fc from "fast-check";
import { DEFAULT_SETUP } from "./chip-setup.js";
import { TestkitError } from "./errors.js";
import { type Scenario, scenarios } from "./scenario.js";
import { runScenario, type Subjects } from "./scenario-run.js";

interface CheckOptions extends Subjects {
  /** Whether the chip needs ONFI's short waits, such as tWB. Default: true. */
  readonly shortWaits?: boolean;
}

export interface PropertyOptions extends CheckOptions {
  /** Default: 200. */
  readonly runs?: number;
  /** Default: 1. */
  readonly seed?: number;
}

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

function withWaits(scenario: Scenario, shortWaits: boolean): Scenario {
  return { ...scenario, setup: { ...scenario.setup, shortWaits } };
}

/**
 * Plays random scenarios. Each page and erase must get exactly one outcome, the true one, in order and with its data
 * intact; a page reported good must read back; the chip must see no violation. Throws with the smallest scenario
 * that fails, as JSON for `runScenario`.
 */
export function checkProperties({ runs = 200, seed = 1, shortWaits = true, ...subjects }: PropertyOptions = {}): void {
  if (!Number.isInteger(runs) || runs < 1)
    throw new TestkitError("bad-option", `runs must be a whole number above 0, not ${runs}`);
  const property = fc.property(
    scenarios.map((scenario) => withWaits(scenario, shortWaits)),
    (scenario) => runScenario(scenario, subjects),
  );
  const result = fc.check(property, { numRuns: runs, seed });
  if (!result.failed) return;
  const found = `Found in run ${result.numRuns} with seed ${seed}, and shrunk ${result.numShrinks} times to:`;
  const scenario = JSON.stringify(result.counterexample?.[0]);
  throw new TestkitError("check-failed", `${messageOf(result.errorInstance)}\n${found}\n${scenario}`);
}

export interface PatternOptions extends CheckOptions {
  /** The longest run. Default: 8, which is also the most. */
  readonly maxPages?: number;
}

/** A failed program elsewhere comes first, so that the run begins with a stale fail bit. */
function patternScenario(
  failing: readonly number[],
  pages: number,
  endsRun: boolean,
  wait: Scenario["wait"],
): Scenario {
  return {
    setup: {
      ...DEFAULT_SETUP,
      junkSeed: failing.reduce((seed, page) => seed + (16 << page), pages),
      failingPages: [{ die: 0, block: 0, page: 0 }, ...failing.map((page) => ({ die: 0, block: 1, page }))],
    },
    wait,
    cache: true,
    operations: [
      { kind: "program", die: 0, block: 0, pages: 1, endsRun: true },
      { kind: "drain", die: 0 },
      { kind: "program", die: 0, block: 1, pages, endsRun },
    ],
  };
}

/**
 * Tries every pattern of failing pages in cache runs of 1 to `maxPages` pages, each ended with 10h and by draining
 * 15h, waiting on R/B# and by polling. Returns the number of runs made, or throws at the first wrong outcome.
 */
export function checkFailurePatterns({ maxPages = 8, shortWaits = true, ...subjects }: PatternOptions = {}): number {
  if (!Number.isInteger(maxPages) || maxPages < 1 || maxPages > DEFAULT_SETUP.pagesPerBlock) {
    throw new TestkitError("bad-option", `maxPages must be from 1 to ${DEFAULT_SETUP.pagesPerBlock}, not ${maxPages}`);
  }
  let runs = 0;
  for (let pages = 1; pages <= maxPages; pages++) {
    for (let mask = 0; mask < 1 << pages; mask++) {
      const failing = Array.from({ length: pages }, (_, page) => page).filter((page) => (mask >> page) & 1);
      for (const ending of ["10h", "15h"]) {
        for (const wait of ["ready-pin", "poll"] as const) {
          try {
            runScenario(withWaits(patternScenario(failing, pages, ending === "10h", wait), shortWaits), subjects);
          } catch (error) {
            const run = `a run of ${pages} pages in block 1, failing [${failing.join(", ")}], ended with ${ending}, wait: ${wait}`;
            throw new TestkitError("check-failed", `${messageOf(error)}\nIn ${run}`);
          }
          runs++;
        }
      }
    }
  }
  return runs;
}

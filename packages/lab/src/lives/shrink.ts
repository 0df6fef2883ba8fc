import { countCuts, countRequests, isCut, type Step, step } from "./steps.js";

/** Plays the steps. If they fail in the same way, returns as many of them as it took. */
export type Retry = (steps: readonly Step[]) => Step[] | undefined;

/** A lone cut is also tried a little earlier and later. */
const NUDGES = [0, 0.004, -0.004, 0.01, -0.01, 0.02, -0.02];
const STEPS_KEPT_BEFORE_CUT = [2, 6];
const HAS_COUNT: readonly string[] = ["write", "trim", "read", "churn"];

function withoutCut(each: Step): Step[] {
  return each.kind === "cut" ? [] : [{ ...each, cut: undefined }];
}

/**
 * Cuts a failing life down: first to the fewest cuts, then to the fewest requests. It ends when nothing more can go, or
 * when `mayGoOn` says that the work allowed for it is spent.
 */
export class Shrinker {
  constructor(
    public steps: Step[],
    private readonly retry: Retry,
    private readonly pagesPerBlock: number,
    private readonly mayGoOn: () => boolean,
  ) {}

  *run(): Generator<void, void, void> {
    const size = (): number => this.steps.length + countCuts(this.steps) + countRequests(this.steps);
    for (let before = Number.POSITIVE_INFINITY; size() < before && this.mayGoOn(); ) {
      before = size();
      yield* this.keepOneCut();
      yield* this.dropCuts();
      yield* this.replaceLeadIn();
      yield* this.dropSteps();
      yield* this.shortenSteps();
      yield* this.moveCutsBetweenRequests();
    }
  }

  private *attempt(steps: Step[]): Generator<void, boolean, void> {
    yield;
    const failing = this.mayGoOn() ? this.retry(steps) : undefined;
    if (failing !== undefined) this.steps = failing;
    return failing !== undefined;
  }

  private get cutIndexes(): number[] {
    return [...this.steps.keys()].filter((index) => isCut(this.steps[index]));
  }

  /** One cut is to blame as a rule. Without the others its page lies elsewhere, and so it may need a nudge. */
  private *keepOneCut(): Generator<void, void, void> {
    const { steps, cutIndexes } = this;
    for (const nudge of cutIndexes.length > 1 ? NUDGES.slice(0, cutIndexes.length > 3 ? 1 : undefined) : []) {
      for (const kept of [...cutIndexes].reverse()) {
        const nudged = (each: Step): Step => {
          const share = Number(Math.min(1, Math.max(0, (each.cut?.share ?? 0) + nudge)).toFixed(3));
          return each.cut === undefined ? each : { ...each, cut: { ...each.cut, share } };
        };
        if (yield* this.attempt(steps.flatMap((each, index) => (index === kept ? [nudged(each)] : withoutCut(each)))))
          return;
      }
    }
  }

  private *dropCuts(): Generator<void, void, void> {
    for (let count = countCuts(this.steps) >> 1 || 1; count > 0; count >>= 1) {
      for (let first = 0; first < countCuts(this.steps); ) {
        const dropped = this.cutIndexes.slice(first, first + count);
        const fewer = this.steps.flatMap((each, index) => (dropped.includes(index) ? withoutCut(each) : [each]));
        if (!(yield* this.attempt(fewer))) first += count;
      }
    }
  }

  /**
   * The requests before the first cut often matter only for the page at which they leave the firmware. Dropping some
   * loses that, so a plain run of writes, of each length up to a block's, is tried in the place of all.
   */
  private *replaceLeadIn(): Generator<void, void, void> {
    const { steps } = this;
    const [firstCut] = this.cutIndexes;
    const longest = this.pagesPerBlock + 2;
    for (const kept of firstCut === undefined ? [] : STEPS_KEPT_BEFORE_CUT) {
      const start = Math.max(1, firstCut - kept);
      for (let count = 0; count <= longest && count < countRequests(steps.slice(0, start)) / 2; count++) {
        const leadIn = count === 0 ? [] : [step("write", 0, count)];
        if (yield* this.attempt([step("format"), ...leadIn, ...steps.slice(start)])) return;
      }
    }
  }

  /** The first step is a format, and stays. */
  private *dropSteps(): Generator<void, void, void> {
    for (let count = this.steps.length >> 1; count > 0; count >>= 1) {
      for (let first = 1; first < this.steps.length; ) {
        const fewer = [...this.steps.slice(0, first), ...this.steps.slice(first + count)];
        if (!(yield* this.attempt(fewer))) first += count;
      }
    }
  }

  /** A torn page that plays no part would only mislead. */
  private *moveCutsBetweenRequests(): Generator<void, void, void> {
    for (const index of this.cutIndexes.filter((at) => this.steps[at].cut !== undefined).reverse()) {
      if (index < this.steps.length)
        yield* this.attempt(this.steps.map((each, at) => (at === index ? step("cut") : each)));
    }
  }

  private *shortenSteps(): Generator<void, void, void> {
    for (let index = 0; index < this.steps.length; index++) {
      for (let less = this.steps[index].b >> 1; less > 0 && HAS_COUNT.includes(this.steps[index]?.kind); ) {
        const { b } = this.steps[index];
        const shorter = this.steps.map((each, at) => (at === index ? { ...each, b: b - less } : each));
        if (less >= b || !(yield* this.attempt(shorter))) less >>= 1;
      }
    }
  }
}

import type { Random } from "@nandlab/workload";
import { drawAim, pick } from "../crash/aims.js";
import type { HazardName } from "../crash/config.js";
import { type EventCounts, noEvents } from "../crash/cutter.js";
import type { Edges } from "../crash/edges.js";
import type { Life } from "./life.js";
import { type Moment, type Step, type StepKind, step } from "./steps.js";

export interface LifePlan {
  readonly cuts: number;
  readonly edges: Edges;
  readonly hazards: readonly HazardName[];
}

const KINDS = [
  [62, "write"],
  [5, "trim"],
  [26, "sync"],
  [7, "read"],
] as const;
const SCENES = [
  [54, "requests"],
  [20, "commit"],
  [4, "at-rest"],
  [10, "close"],
  [10, "after-clean-stop"],
  [2, "clean-mount"],
] as const;
/** What a few requests are taken to hold, before any has shown more. */
const USUAL_EVENTS: EventCounts = { cycle: 100, burst: 8, read: 4, program: 8, pipeline: 0, erase: 1 };
const CHANCE = { cutFormat: 0.1, cutRecovery: 0.15, cutRecoveryAgain: 0.5, age: 0.4, hazard: 0.1 };
const COMMIT_SPREAD = 0.06;
const MOST_AGE_HOURS = 100;
/** A cut that finds no event to fall in comes after so many blocks' worth of requests. */
const PATIENCE_BLOCKS = 4;
/** A lap has erased as many blocks as the chip has, and a few more. */
const LAP = 1.15;

/** Makes a life up as it is played, and records the steps that repeat it. It pauses often, which changes nothing. */
export class Improviser {
  readonly steps: Step[] = [];
  private readonly expected: Partial<Record<StepKind, EventCounts>> = {};
  private lastSector = 0;

  constructor(
    private readonly life: Life,
    private readonly random: Random,
    private readonly plan: LifePlan,
  ) {}

  private get mayCut(): boolean {
    return this.life.tally.cuts < this.plan.cuts && !this.life.isOver;
  }

  private get sectors(): number {
    return this.life.ledger?.sectors ?? 1;
  }

  *play(): Generator<void, void, void> {
    const { life, random } = this;
    if (random.fraction() < CHANCE.cutFormat) this.aimInto(step("format"), USUAL_EVENTS);
    if (!life.isMounted) this.do(step("format"));
    // A quarter of the lives begin empty, and a quarter full.
    const filled = Math.min(this.sectors, Math.round(this.sectors * (2 * random.fraction() - 0.5)));
    if (filled > 0) this.do(step("write", 0, filled));
    this.do(step("sync"));
    if (random.below(2) === 0) this.churn(random.fraction());
    while (this.mayCut) {
      yield;
      this.playScene();
      this.recover();
    }
    yield;
    // What a cut has left behind may do its harm only when collection gets there.
    this.do(step("check"));
    this.churn(LAP);
    if (!life.isOver) life.tally.overwrites++;
    for (const last of [step("check"), step("age", MOST_AGE_HOURS), step("close"), step("mount"), step("check")])
      this.do(last);
  }

  private do(next: Step): EventCounts {
    if (this.life.isOver) return noEvents();
    this.steps.push(next);
    const { events } = this.life.play(next);
    this.expected[next.kind] = events;
    return events;
  }

  /** Returns whether the cut found its moment. Otherwise the step is recorded without it. */
  private tryCut(next: Step, cut: Moment): { events: EventCounts; wasCut: boolean } {
    const outcome = this.life.play({ ...next, cut }, { mayMiss: true });
    this.steps.push(outcome.wasCut ? { ...next, cut } : next);
    return outcome;
  }

  private drawMoment(expected: EventCounts): Moment {
    const { event, skip, share } = drawAim(this.random, expected, this.plan.edges);
    return { event, skip, share: Number(share.toFixed(3)) };
  }

  private aimInto(next: Step, expected = this.expected[next.kind] ?? USUAL_EVENTS): void {
    const { events, wasCut } = this.tryCut(next, this.drawMoment(expected));
    if (!wasCut) this.expected[next.kind] = events;
  }

  private churn(laps: number): void {
    const { life } = this;
    if (life.isOver) return;
    const { blocks, pagesPerBlock, pageBytes } = life.chip.description;
    const chipBlocks = blocks * life.chip.dies;
    const erasesAtEnd = life.chip.counters.erases + laps * chipBlocks;
    const most = Math.ceil((2 * laps * chipBlocks * pagesPerBlock * pageBytes) / Math.min(life.sectorBytes, pageBytes));
    const seed = this.random.below(1_000_000);
    life.play(step("churn", seed, most), { isEnough: () => life.chip.counters.erases >= erasesAtEnd });
    this.steps.push(step("churn", seed, life.churned));
  }

  private request(): Step {
    const { random, sectors } = this;
    const [, kind] = pick(random, KINDS);
    if (kind === "sync") return step(kind);
    const [, sector] = pick(random, [
      [4, random.below(sectors)],
      [3, random.below(Math.ceil(sectors / 8))],
      [2, this.lastSector],
      [1, (this.lastSector + 1) % sectors],
    ]);
    this.lastSector = sector;
    const count = random.below(4) > 0 ? 1 : Math.min(1 + random.below(8), sectors - sector);
    return step(kind === "trim" && !this.life.canTrim ? "write" : kind, sector, count);
  }

  private playScene(): void {
    const { life, random } = this;
    const [, most] = pick(random, [
      [30, 3],
      [60, 24],
      [10, 2 * life.chip.description.pagesPerBlock],
    ]);
    for (let left = random.below(most); left > 0; left--) this.do(this.request());
    this.playHazard();
    const [, scene] = pick(random, SCENES);
    if (life.isOver) return;
    if (scene === "at-rest") {
      this.do(step("sync"));
      this.do(step("cut"));
    } else if (scene === "commit") {
      this.cutCommit();
    } else if (scene === "close") {
      this.aimInto(step("close"));
    } else if (scene === "clean-mount") {
      this.do(step("close"));
      if (!life.isOver) this.aimInto(step("mount"));
    } else {
      if (scene === "after-clean-stop") for (const next of [step("close"), step("mount")]) this.do(next);
      this.cutRequests();
    }
  }

  /** The aim counts its events on from one request to the next. */
  private cutRequests(): void {
    const { life } = this;
    let moment = this.drawMoment(USUAL_EVENTS);
    for (let left = PATIENCE_BLOCKS * life.chip.description.pagesPerBlock; left > 0 && !life.isOver; left--) {
      const { events, wasCut } = this.tryCut(this.request(), moment);
      if (wasCut) return;
      moment = { ...moment, skip: moment.skip - events[moment.event] };
    }
    this.do(step("cut"));
  }

  /** The program that makes a sync's writes count is the one whose edge matters most. */
  private cutCommit(): void {
    const { life, random } = this;
    const write = (): Step => step("write", random.below(this.sectors), 1);
    this.do(write());
    const { program } = this.do(step("sync"));
    this.do(write());
    const share = Number((this.plan.edges.program * (1 + COMMIT_SPREAD * (2 * random.fraction() - 1))).toFixed(3));
    const skip = Math.max(0, program - 1 - (random.below(4) === 0 ? random.below(program) : 0));
    // Where a sync programs nothing, each write is its own commit.
    if (!life.isOver)
      this.tryCut(program > 0 ? step("sync") : write(), { event: "program", skip, share: Math.min(1, share) });
  }

  private playHazard(): void {
    const { random } = this;
    for (const hazard of this.plan.hazards) {
      if (random.fraction() >= CHANCE.hazard) continue;
      if (hazard === "sags") for (const next of [step("sag"), this.request()]) this.do(next);
      if (hazard === "bursts")
        this.do(step(random.below(2) === 0 ? "fail-programs" : "fail-erases", 1 + random.below(2)));
      if (hazard === "decay") for (const next of [step("sync"), step("decay", random.below(32))]) this.do(next);
    }
  }

  private recover(): void {
    const { life, random } = this;
    for (let chance = CHANCE.cutRecovery; !life.isMounted && !life.isOver; chance = CHANCE.cutRecoveryAgain) {
      if (this.mayCut && random.fraction() < chance) this.aimInto(step("mount"));
      else this.do(step("mount"));
    }
    if (random.fraction() >= CHANCE.age) return;
    // A page that was cut at its edge reads well at first.
    this.do(step("age", Math.ceil(MOST_AGE_HOURS ** random.fraction())));
    for (const next of [step("close"), step("mount")]) this.do(next);
  }
}

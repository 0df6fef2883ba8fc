import { FtlError } from "@nandlab/ftl";
import type { Random } from "@nandlab/workload";
import { isCoded } from "../cli/errors.js";
import { type CutPlaces, countHit, describeHit, drawAim, pick } from "./aims.js";
import type { UnsafeKind } from "./config.js";
import { type Aim, type EventCounts, noEvents } from "./cutter.js";
import type { Edges } from "./edges.js";
import type { Host } from "./host.js";
import { MAX_REQUEST_PAGES } from "./requests.js";

/** What a campaign has done so far, on all of its chips. */
export interface Tally {
  cuts: number;
  failedMounts: number;
  recoveries: number;
  cleanStops: number;
  fullChecks: number;
  overwrites: number;
  ageHours: number;
  /** Where the latest cut fell, in words. */
  lastCut: string | null;
  readonly where: CutPlaces;
}

/** Work that pauses often, so that progress and signals get through. The pauses change nothing. */
export type Steps = Generator<void, void, void>;

const SCENES = [
  [53, "requests"],
  [3, "at-rest"],
  [20, "collection"],
  [12, "close"],
  [10, "after-clean-stop"],
  [2, "clean-mount"],
] as const;
/** The chance of a cut in a recovery, and in each one after that: mostly none or a few, now and then a storm. */
const RECOVERY_ODDS = [
  [49, 0.15, 0.5],
  [1, 1, 0.93],
] as const;
/** A cut that finds no event to fall in comes after so many blocks' worth of requests. */
const PATIENCE_BLOCKS = 40;

/** After each recovery, besides the pages that were touched. */
const ROLLING_PAGES = 32;
/** The latest pages that a cut left in doubt are watched: read again and again, and spared by overwrites. */
const WATCHED_PAGES = 64;
const WATCH_CHANCE = 0.1;
const REREADS = 3;
const AGE_CHANCE = 0.1;
const MOST_AGE_HOURS = 100;
/** The whole device is checked once in so many cuts for each 1,000 pages, and overwritten at every fourth check. */
const CUTS_PER_THOUSAND_PAGES = 30;
const LEAST_CUTS_BETWEEN_CHECKS = 100;
const CHECKS_PER_OVERWRITE = 4;
const FINAL_OVERWRITES = 3;
const SYNC_PAGES = 256;

/** Cuts the power of one chip again and again. It returns at the first wrong page; any other failure is thrown. */
export class Campaign {
  private watched: number[] = [];
  private rollingPage = 0;
  private filled = false;
  /** The events that each kind of work held last time, to aim at next time. */
  private readonly expected = { recovery: noEvents(), mount: noEvents(), close: noEvents() };

  constructor(
    private readonly host: Host,
    private readonly random: Random,
    private readonly tally: Tally,
    private readonly plan: { readonly cuts: number; readonly edges: Edges; readonly unsafe?: UnsafeKind },
  ) {}

  private get foundFault(): boolean {
    return this.host.oracle.problems.length > 0;
  }

  /** Returns early, with cuts still to make, if the chip wears out. */
  *run(): Steps {
    try {
      yield* this.rounds();
    } catch (error) {
      if (!(error instanceof FtlError && error.code === "read-only" && this.isWornOut())) throw error;
      // Until the fill has ended, the oracle does not know what the device holds.
      if (!this.filled) return;
      // What was not synced when the FTL stopped taking writes is in doubt, as after a cut.
      this.host.cutter.finishCut();
      this.host.oracle.noteCut();
      this.mount("recovery");
    }
    yield* this.checkEverything();
  }

  private isWornOut(): boolean {
    const { readOnly, spareBlocksLeft } = this.host.ftl.health();
    return readOnly && spareBlocksLeft === 0;
  }

  private *rounds(): Steps {
    const { host, tally, plan } = this;
    const { pages } = host.oracle;
    this.restart();
    yield* this.writePages(pages, (index) => index);
    this.filled = true;
    for (let left = pages; left > 0 && host.collections === 0; left -= SYNC_PAGES) {
      yield* this.writePages(SYNC_PAGES, () => this.random.below(pages));
    }

    const period = Math.max(LEAST_CUTS_BETWEEN_CHECKS, Math.round((pages * CUTS_PER_THOUSAND_PAGES) / 1000));
    for (let due = tally.cuts + period, checks = 0; tally.cuts < plan.cuts && !this.foundFault; yield) {
      if (this.playScene()) this.recover();
      if (tally.cuts < due) continue;
      due += period;
      if (++checks % CHECKS_PER_OVERWRITE === 0) yield* this.overwrite();
      yield* this.checkEverything();
    }
    for (let left = FINAL_OVERWRITES; left > 0 && !this.foundFault; left--) yield* this.overwrite();
    if (this.foundFault) return;
    this.age();
    this.restart();
  }

  /** Some requests, and then an attempt at a cut. Returns whether the power failed. */
  private playScene(): boolean {
    const { host, random } = this;
    const { pagesPerBlock, cacheProgram } = host.chip.description;
    const [, most] = pick(random, [
      [20, 3],
      [55, 24],
      [23, 2 * pagesPerBlock],
      [2, 8 * pagesPerBlock],
    ]);
    for (let left = random.below(most); left > 0; left--) host.serveRequest();
    if (this.foundFault) return false;

    const [, scene] = pick(random, SCENES);
    if (scene === "close" || scene === "clean-mount") {
      if (this.attempt("close", scene === "close", () => host.close())) return true;
      this.switchOff();
      return this.attempt("mount", scene === "clean-mount", () => host.mount("mount"));
    }
    if (scene === "at-rest") {
      host.sync();
      this.finishCut();
      return true;
    }
    if (scene === "after-clean-stop") this.restart();
    const pipeline = host.config.cache && cacheProgram !== "none" ? 4 : 0;
    const aim = drawAim(random, { cycle: 100, burst: 8, read: 4, program: 8, pipeline, erase: 1 }, this.plan.edges);
    host.prepare();
    this.cutDuring({ ...aim, when: scene === "collection" ? () => host.isCollecting() : undefined }, () => {
      for (let left = PATIENCE_BLOCKS * pagesPerBlock; left > 0 && host.chip.powered; left--) {
        // Half the time the host falls idle before the cut that is coming.
        if (host.cutter.fired && random.below(2) === 0) break;
        host.serveRequest();
      }
    });
    this.finishCut();
    return true;
  }

  private cutDuring(aim: Aim | undefined, work: () => void): void {
    this.host.cutter.aim(aim);
    try {
      work();
    } catch (error) {
      if (this.host.chip.powered || !isCoded(error) || error.code !== "power-lost") throw error;
    }
  }

  /** Runs work that has an end, with a cut aimed into it or not. Returns whether the power failed. */
  private attempt(kind: keyof Campaign["expected"], aimed: boolean, work: () => void): boolean {
    const { cutter } = this.host;
    this.cutDuring(aimed ? drawAim(this.random, this.expected[kind], this.plan.edges) : undefined, work);
    if (cutter.fired) {
      this.finishCut();
      return true;
    }
    const events: EventCounts = { ...cutter.events };
    this.expected[kind] = events;
    cutter.aim(undefined);
    return false;
  }

  private finishCut(): void {
    const { host, tally } = this;
    const collecting = host.isCollecting();
    const hit = host.cutter.finishCut();
    host.oracle.noteCut();
    tally.cuts++;
    tally.where.host[host.activity]++;
    if (collecting) tally.where.inCollection++;
    countHit(tally.where, hit);
    const during = host.activity === "betweenRequests" ? "between requests" : `during ${host.activity}`;
    tally.lastCut = `${during}${collecting ? " with collection" : ""}, ${describeHit(hit)}`;
  }

  /** Mounts, through further cuts, and checks what the cuts could have harmed. */
  private recover(): void {
    const { host, random, tally, plan } = this;
    if (random.fraction() < AGE_CHANCE) this.age();
    if (plan.unsafe === "no-recovery") this.mount("recovery", true);

    const [, first, again] = pick(random, RECOVERY_ODDS);
    let run = 1;
    const aimed = (): boolean => tally.cuts < plan.cuts && random.fraction() < (run === 1 ? first : again);
    while (this.attempt("recovery", aimed(), () => host.mount("recovery"))) run++;
    tally.recoveries++;
    tally.where.longestRun = Math.max(tally.where.longestRun, run);

    this.settleDoubts();
    for (const page of host.touched) if (!host.oracle.isCheckedSinceCut(page)) host.check(page);
    host.touched.clear();
    const count = Math.min(ROLLING_PAGES, host.oracle.pages - this.rollingPage);
    host.check(this.rollingPage, count);
    this.rollingPage = (this.rollingPage + count) % host.oracle.pages;

    if (random.fraction() >= WATCH_CHANCE) return;
    for (let left = REREADS; left > 0; left--) {
      for (const page of this.watched) host.check(page);
      if (left === REREADS) this.age();
    }
  }

  private settleDoubts(): void {
    const pages = this.host.oracle.pagesInDoubt();
    for (const page of pages) this.host.check(page);
    this.watched = [...this.watched, ...pages].slice(-WATCHED_PAGES);
  }

  private mount(activity: "mount" | "recovery", readOnly = false): void {
    this.host.mount(activity, readOnly);
    this.settleDoubts();
  }

  private switchOff(): void {
    this.host.cutter.finishCut();
    this.tally.cleanStops++;
  }

  private restart(): void {
    this.host.close();
    this.switchOff();
    this.mount("mount");
  }

  private age(): void {
    const hours = MOST_AGE_HOURS ** this.random.fraction();
    this.host.chip.age({ hours });
    this.tally.ageHours += hours;
  }

  private *writePages(count: number, pageAt: (index: number) => number): Steps {
    for (let index = 0; index < count; index++) {
      this.host.writePage(pageAt(index));
      if ((index + 1) % SYNC_PAGES !== 0) continue;
      this.host.sync();
      yield;
    }
    this.host.sync();
  }

  /** Random writes of the device's size. They spare the watched pages, which collection must then carry along. */
  private *overwrite(): Steps {
    const { oracle } = this.host;
    const spared = new Set(this.watched.slice(-Math.ceil(oracle.pages / 4)));
    const targets = Array.from({ length: oracle.pages }, (_, page) => page).filter((page) => !spared.has(page));
    yield* this.checkEverything();
    if (this.foundFault) return;
    yield* this.writePages(oracle.pages, () => targets[this.random.below(targets.length)] ?? 0);
    this.tally.overwrites++;
  }

  private *checkEverything(): Steps {
    const { pages } = this.host.oracle;
    for (let page = 0; page < pages; page += MAX_REQUEST_PAGES) {
      this.host.check(page, Math.min(MAX_REQUEST_PAGES, pages - page));
      yield;
    }
    this.tally.fullChecks++;
  }
}

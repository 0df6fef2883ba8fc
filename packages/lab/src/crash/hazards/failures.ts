// Programs and erases that fail through no fault of their blocks.
import { FtlError } from "@nandlab/ftl";
import { plural } from "../../base/format.js";
import { Finding, type Stage, type Steps } from "../stage.js";

const SAG_NS = { least: 200_000, most: 1_000_000_000 };
const SAG_BELOW_LOCK_OUT_MV = 100;
const FLICKER_CHANCE = 0.2;
const FLICKER = { leastPeriodNs: 2_000_000, mostPeriodNs: 20_000_000, lowNs: 500_000, mostPeriods: 300, boots: 4 };
const LONGEST_BURST = 40;

/** Runs `work`, and returns whether the FTL gave up writing in it. */
function givesUp(stage: Stage, work: () => void): boolean {
  try {
    work();
    // Background work gives up without an error.
    const { readOnly, spareBlocksLeft } = stage.host.ftl.health();
    return readOnly && spareBlocksLeft > 0;
  } catch (error) {
    if (!(error instanceof FtlError && error.code === "chip-failing")) throw error;
    stage.host.activity = "betweenRequests";
    return true;
  }
}

/** One block may go, if this was its second failure. Where blocks also fail on their own, nothing can be told. */
function expectNoRetirement({ host }: Stage, retiredBefore: number, cause: string): void {
  const { blocksRetired, lifeUsed } = host.ftl.health();
  const retired = blocksRetired - retiredBefore;
  if (retired <= 1 || lifeUsed >= 0.5 || host.chip.faults.length > 0) return;
  throw new Finding("stuck", `${cause} retired ${plural(retired, "healthy block")}`);
}

/** The supply falls below the lock-out, at the moment that a cut would be aimed at, and comes back. */
export function* sag(stage: Stage): Steps {
  const { host, random, tally } = stage;
  if (random.fraction() < FLICKER_CHANCE) return yield* flicker(stage);
  const { chip, cutter } = host;
  const { supplyMv, lockOutMv } = chip.profile.power;
  const lengthNs = Math.round(SAG_NS.least * (SAG_NS.most / SAG_NS.least) ** random.fraction());
  const retiredBefore = host.ftl.health().blocksRetired;
  let isOver = false;
  const end = (): void => {
    chip.setConditions({ supplyMv });
    isOver = true;
  };
  const begin = (): void => {
    tally.events.sags++;
    chip.setConditions({ supplyMv: lockOutMv - SAG_BELOW_LOCK_OUT_MV });
    cutter.setAlarm(cutter.now() + lengthNs, end);
  };

  host.prepare();
  cutter.aim({ ...stage.aimAtRequests(), instead: begin });
  const stopsToo = random.below(4) === 0;
  const gaveUp = givesUp(stage, () => {
    stage.serveUntil(() => isOver || (stopsToo && cutter.hasAlarm));
    if (stopsToo) host.close();
  });
  cutter.aim(undefined);
  if (gaveUp || stopsToo || random.below(2) === 0) {
    stage.pullPlug();
    // A boot under the low supply must do no harm either. What it reads may still change, as it can settle nothing.
    if (random.below(2) === 0) {
      host.mount("recovery");
      stage.pullPlug();
    }
    cutter.sleepThroughAlarms();
    stage.recover();
  }
  cutter.sleepThroughAlarms();
  yield;
  expectNoRetirement(stage, retiredBefore, `A sag of ${(lengthNs / 1e6).toFixed(1)} ms`);
}

/** The supply sags again and again, through several boots. */
function* flicker(stage: Stage): Steps {
  const { host, random, tally } = stage;
  const { chip, cutter } = host;
  const { supplyMv, lockOutMv } = chip.profile.power;
  const periodNs = Math.round(
    FLICKER.leastPeriodNs * (FLICKER.mostPeriodNs / FLICKER.leastPeriodNs) ** random.fraction(),
  );
  const retiredBefore = host.ftl.health().blocksRetired;
  let periodsLeft = 2 + random.below(FLICKER.mostPeriods);
  const fall = (): void => {
    chip.setConditions({ supplyMv: lockOutMv - SAG_BELOW_LOCK_OUT_MV });
    cutter.setAlarm(cutter.now() + FLICKER.lowNs, () => {
      chip.setConditions({ supplyMv });
      if (--periodsLeft > 0) cutter.setAlarm(cutter.now() + periodNs - FLICKER.lowNs, fall);
    });
  };
  tally.events.sags++;
  cutter.setAlarm(cutter.now() + random.below(periodNs), fall);
  for (let left = FLICKER.boots; left > 0 && cutter.hasAlarm; left--, yield) {
    if (!host.ftl.health().readOnly) {
      givesUp(stage, () => {
        stage.settleDoubts();
        for (let requests = random.below(40); requests > 0; requests--) host.serveRequest();
      });
    }
    stage.pullPlug();
    host.mount("recovery");
  }
  stage.pullPlug();
  cutter.sleepThroughAlarms();
  stage.recover();
  yield* stage.checkEverything();
  expectNoRetirement(stage, retiredBefore, `A sag in every ${(periodNs / 1e6).toFixed(1)} ms`);
}

/** The next so many programs, or erases, fail. The FTL may give up, but after enough boots it must write again. */
export function* burst(stage: Stage): Steps {
  const { host, random, tally } = stage;
  const { chip } = host;
  const kind = random.below(2) === 0 ? "program-fail" : "erase-fail";
  const length = 2 + random.below(LONGEST_BURST - 1);
  const retiredBefore = host.ftl.health().blocksRetired;
  const failuresLeft = (): number => chip.faults.filter((fault) => "nth" in fault && fault.kind === kind).length;
  // A fault file's own `nth` could not be told from the burst.
  if (failuresLeft() > 0) return;
  for (let nth = 1; nth <= length; nth++) chip.addFault({ kind, nth });
  tally.events.bursts++;

  const outlast = (): void => {
    while (failuresLeft() > 0 && !stage.foundFault) host.serveRequest();
    host.sync();
  };
  for (let gaveUp = givesUp(stage, outlast), boots = 0; gaveUp; yield) {
    if (boots++ > length) throw new Finding("stuck", `The FTL takes no writes after ${length} failures in a row`);
    stage.pullPlug();
    host.mount("recovery");
    if (host.ftl.health().readOnly && host.ftl.health().spareBlocksLeft > 0) continue;
    stage.settleDoubts();
    gaveUp = givesUp(stage, outlast);
  }
  expectNoRetirement(stage, retiredBefore, `A burst of ${length} failures`);
}

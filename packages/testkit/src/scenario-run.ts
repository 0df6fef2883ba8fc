import type { NandBus } from "@nandlab/bus";
import {
  type BlockErase,
  type DriverOptions,
  type FlashDriver,
  NandDriver,
  type Outcome,
  type PageWrite,
} from "@nandlab/driver";
import type { ChipFactory, ChipUnderTest } from "./chip-setup.js";
import { ensure } from "./errors.js";
import { MiniChip } from "./mini-chip.js";
import { pattern, sameBytes } from "./random.js";
import type { Operation, Scenario } from "./scenario.js";

export interface DriverUnderTest
  extends Pick<FlashDriver, "read" | "readPages" | "submitProgram" | "submitErase" | "waitUntilAccepting" | "drain"> {
  /** With this, runs also end with 10h. */
  submitLastProgram?(write: PageWrite): void;
  /** With this, the driver also meets resets, power cuts and write protect, and must throw errors with those codes. */
  reset?(): void;
}

export type DriverFactory = (bus: NandBus, options: DriverOptions) => DriverUnderTest;

/** Name your own driver, your own chip, or both. The other is ours: `NandDriver`, or `MiniChip`. */
export interface Subjects {
  readonly driver?: DriverFactory;
  readonly chip?: ChipFactory;
}

/** A program or an erase, with every outcome that the driver gave it. */
interface Work {
  readonly name: string;
  readonly die: number;
  readonly block: BlockModel;
  readonly truth: "ok" | "failed";
  readonly outcomes: Outcome[];
  /** What was to be programmed, and the buffer that the driver was given. */
  readonly payload?: { readonly sent: Uint8Array; readonly buffer: Uint8Array };
}

interface BlockModel {
  programs: Work[];
  /** After a failed erase or an interruption nothing is expected of the block until it is erased. */
  spoilt: boolean;
}

/** Plays a scenario on a driver and a chip, beside a model of what must happen. */
class ScenarioRun {
  private readonly chip: ChipUnderTest;
  private readonly driver: DriverUnderTest;
  private readonly rawBytes: number;
  private readonly blocks = new Map<string, BlockModel>();
  private readonly settled: Work[] = [];
  private pending: Work[] = [];
  private programCount = 0;

  constructor(
    private readonly scenario: Scenario,
    subjects: Subjects,
  ) {
    const { setup, wait, cache } = scenario;
    this.chip = subjects.chip?.(setup) ?? new MiniChip(setup);
    const options = { description: this.chip.description, dies: setup.dies, wait, cache };
    this.driver = subjects.driver?.(this.chip.bus, options) ?? new NandDriver(this.chip.bus, options);
    this.rawBytes = setup.pageBytes + setup.spareBytes;
  }

  /** What breaks after a violation is most likely its effect, so the violation is what is named. */
  play(): void {
    try {
      this.playSteps();
    } finally {
      this.ensureNoViolation();
    }
  }

  private playSteps(): void {
    for (const operation of this.scenario.operations) this.step(operation);
    for (let die = 0; die < this.scenario.setup.dies; die++) this.step({ kind: "drain", die });
    for (const [key, { programs }] of this.blocks) {
      const [die, block] = key.split(":").map(Number);
      if (programs.length > 0) this.read(die, block, [...programs.keys()]);
    }
    for (const work of this.settled) this.ensureOneOutcome(work);
  }

  private step(operation: Operation): void {
    const die = "die" in operation ? operation.die % this.scenario.setup.dies : 0;
    switch (operation.kind) {
      case "program":
        for (let left = operation.pages; left > 0; left--)
          this.program(die, operation.block, operation.endsRun && left === 1);
        break;
      case "erase":
        this.erase(die, operation.block);
        break;
      case "read":
        this.read(die, operation.block, operation.pages);
        break;
      case "accept":
        this.driver.waitUntilAccepting(die);
        this.review(die, 1, "waitUntilAccepting");
        break;
      case "drain":
        this.driver.drain(die);
        this.review(die, 0, "drain");
        break;
      case "pause":
        this.chip.bus.delay(operation.ns);
        break;
      default:
        this.interrupt(operation.kind);
    }
  }

  private program(die: number, block: number, endsRun: boolean): void {
    const { failingPages, pagesPerBlock } = this.scenario.setup;
    const model = this.blockModel(die, block);
    const page = model.programs.length;
    if (model.spoilt || page === pagesPerBlock) return;
    const sent = pattern(this.programCount++, this.rawBytes);
    const fails = failingPages.some((at) => at.die === die && at.block === block && at.page === page);
    const payload = { sent, buffer: sent.slice() };
    const work = this.track(`die ${die} block ${block} page ${page}`, die, model, fails, payload);
    model.programs.push(work);
    const write: PageWrite = watched({ die, block, page, data: payload.buffer }, work);
    if (endsRun && this.driver.submitLastProgram) this.driver.submitLastProgram(write);
    else this.driver.submitProgram(write);
    this.review(die, 2, "submitProgram");
  }

  private erase(die: number, block: number): void {
    const model = this.blockModel(die, block);
    const fails = this.scenario.setup.failingBlocks.some((at) => at.die === die && at.block === block);
    const work = this.track(`the erase of die ${die} block ${block}`, die, model, fails);
    model.programs = [];
    model.spoilt = fails;
    const erase: BlockErase = watched({ die, block }, work);
    this.driver.submitErase(erase);
    this.review(die, 1, "submitErase");
  }

  private read(die: number, block: number, pages: readonly number[]): void {
    const { pagesPerBlock } = this.scenario.setup;
    const reads = pages.map((page) => ({
      page: page % pagesPerBlock,
      data: new Uint8Array(this.rawBytes),
      restore: 0,
    }));
    if (reads.length === 1) this.driver.read(die, block, reads[0].page, reads[0].data);
    else this.driver.readPages(die, block, reads, reads.length);
    this.review(die, 0, "a read");
    const { programs, spoilt } = this.blockModel(die, block);
    for (const { page, data } of reads) {
      const work: Work | undefined = programs[page];
      if (work?.payload && outcomeOf(work) === "ok") {
        ensure(sameBytes(data, work.payload.sent), `${work.name} was reported good, but does not read back`);
      } else if (work === undefined && !spoilt) {
        ensure(
          data.every((byte) => byte === 0xff),
          `die ${die} block ${block} page ${page} is erased, but does not read FFh`,
        );
      }
    }
  }

  private interrupt(kind: "reset" | "power-cut" | "write-protect"): void {
    const { chip, driver } = this;
    const busyDie = this.pending[0]?.die;
    if (!driver.reset || busyDie === undefined) return;
    if (kind === "reset") {
      expectError("reset", () => driver.reset?.());
    } else if (kind === "write-protect") {
      chip.bus.writeProtect(true);
      expectError("write-protected", () => driver.drain(busyDie));
      chip.bus.writeProtect(false);
    } else if (chip.powerOff && chip.powerOn) {
      chip.powerOff();
      expectError("power-lost", () => driver.drain(busyDie));
      chip.powerOn();
    } else {
      return;
    }
    for (const work of this.pending) {
      ensure(
        outcomeOf(work) === "unknown",
        `${work.name} was in flight at a ${kind}, but its outcome is ${outcomeOf(work)}`,
      );
      work.block.spoilt = true;
      this.settle(work);
    }
    this.pending = [];
    driver.reset();
  }

  /** Judges the outcomes that arrived during the last call. At most `mayRemain` may still be pending on the die. */
  private review(die: number, mayRemain: number, call: string): void {
    this.ensureNoViolation();
    const waiting: Work[] = [];
    for (const work of this.pending) {
      const outcome = outcomeOf(work);
      if (outcome === "pending") {
        waiting.push(work);
        continue;
      }
      ensure(outcome === work.truth, `${work.name} was reported as ${outcome}, but its true outcome is ${work.truth}`);
      const overtaken = waiting.find((earlier) => earlier.die === work.die);
      ensure(overtaken === undefined, `${work.name} got its outcome before ${overtaken?.name}, which came first`);
      this.settle(work);
    }
    this.pending = waiting;
    const left = waiting.filter((work) => work.die === die);
    ensure(left.length <= mayRemain, `${left[0]?.name} still has no outcome after ${call}`);
  }

  /** The buffer is the caller's again, so it is overwritten at once, as a real caller's would be. */
  private settle(work: Work): void {
    this.ensureOneOutcome(work);
    if (work.payload) {
      const { sent, buffer } = work.payload;
      ensure(sameBytes(buffer, sent), `the data of ${work.name} was gone from its buffer when its outcome arrived`);
      buffer.fill(0);
    }
    this.settled.push(work);
  }

  private ensureNoViolation(): void {
    const violation = this.chip.violations?.[0];
    ensure(violation === undefined, `the chip reports a violation: ${JSON.stringify(violation)}`);
  }

  private ensureOneOutcome({ name, outcomes }: Work): void {
    const final = outcomes.slice(outcomes.findIndex((outcome) => outcome !== "pending"));
    ensure(final.length === 1, `${name} got more than one outcome: ${final.join(", then ")}`);
  }

  private track(name: string, die: number, block: BlockModel, fails: boolean, payload?: Work["payload"]): Work {
    const work: Work = { name, die, block, truth: fails ? "failed" : "ok", outcomes: [], payload };
    this.pending.push(work);
    return work;
  }

  private blockModel(die: number, block: number): BlockModel {
    const model = this.blocks.get(`${die}:${block}`) ?? { programs: [], spoilt: false };
    this.blocks.set(`${die}:${block}`, model);
    return model;
  }
}

function outcomeOf(work: Work): Outcome {
  return work.outcomes.at(-1) ?? "pending";
}

/** Gives `request` an `outcome` property that records each value set. */
function watched<Request extends object>(request: Request, work: Work): Request & { outcome: Outcome } {
  return {
    ...request,
    get outcome() {
      return outcomeOf(work);
    },
    set outcome(outcome) {
      work.outcomes.push(outcome);
    },
  };
}

function expectError(code: string, call: () => void): void {
  let seen: unknown = "no error";
  try {
    call();
  } catch (error) {
    seen = (error as { code?: unknown }).code ?? error;
  }
  ensure(seen === code, `expected an error with the code ${code}, but got ${seen}`);
}

/** Plays one scenario, such as a counterexample. Throws a `TestkitError` at the first thing that is wrong. */
export function runScenario(scenario: Scenario, subjects: Subjects = {}): void {
  new ScenarioRun(scenario, subjects).play();
}

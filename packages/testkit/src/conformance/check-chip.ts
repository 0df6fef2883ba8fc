import { type ChipDescription, type NandBus, PacedBus, shortWaitsOf } from "@nandlab/bus";
import { type ChipSketch, type Identity, NandDriver } from "@nandlab/driver";
import { TestkitError } from "../errors.js";
import { Bench, type Finding, hex, type Scratch } from "./bench.js";
import { checkColumns, checkOnlyClears, checkPolledRead, checkShortProgram, checkWriteProtect } from "./page-checks.js";
import { checkArrayBit, checkClock, checkReadyPin, checkReset } from "./pin-checks.js";
import { Sweep } from "./sweep.js";

export interface BlockRange {
  readonly first: number;
  readonly last: number;
}

export interface ConformanceOptions {
  /** The blocks to work in, both ends included. Their data is lost. Default: the first 16. */
  readonly range?: BlockRange;
  /** Default: 0. */
  readonly die?: number;
  /** For a chip that cannot identify itself. */
  readonly description?: ChipSketch;
  /**
   * Wrong bits in one ECC step that still count as a match. Default: 0, except that a chip which offers read levels
   * is taken to model raw bit errors, and is allowed as many as it asks the host to correct.
   */
  readonly bitErrors?: number;
  readonly onProgress?: (done: number, total: number) => void;
}

export interface CheckResult {
  readonly name: string;
  readonly ok: boolean;
  /** The check could not be made, for the reason in `detail`. It does not count against the chip. */
  readonly skipped: boolean;
  readonly detail: string;
}

export interface ConformanceReport {
  /** Whether every check is ok. A chip that reports its failures properly conforms. */
  readonly ok: boolean;
  /** `null`, like `range`, if the chip could not be identified. */
  readonly chip: ChipDescription | null;
  readonly range: BlockRange | null;
  readonly checks: readonly CheckResult[];
  /** The first in each block. */
  readonly failedPrograms: readonly { readonly block: number; readonly page: number }[];
  readonly failedErases: readonly number[];
  readonly badBlocks: readonly number[];
  /** Pages that were reported good and do not read back. */
  readonly mismatches: number;
}

const DEFAULT_BLOCKS = 16;
/** Errors that say something about the chip. Any other ends the checks: a model that is gone, say. */
const CHIP_FAULTS = [
  "check-failed",
  "timeout",
  "dead-bus",
  "write-protected",
  "unknown-chip",
  "bad-description",
  "model-refused",
];

const codeOf = (error: unknown): string => String((error as { code?: unknown } | undefined)?.code);

function describeIdentity(chip: ChipDescription, { id, source, parameterPageCopy: copy }: Identity): Finding {
  const bytes = Array.from(id.subarray(0, 5), (byte) => hex(byte).slice(0, 2)).join(" ");
  if (copy === "none") {
    return {
      fault: `the chip gives the ONFI signature, but no copy of its parameter page has a good CRC. Its ID (${bytes}) was used instead`,
    };
  }
  const damage = copy === "majority" ? " (a vote among three damaged copies)" : copy ? ` (spare copy ${copy})` : "";
  const origin = {
    "parameter-page": `its parameter page${damage}`,
    "id-bytes": "its ID bytes",
    description: "the description",
  };
  return { fine: `${chip.manufacturer} ${chip.model}, ID ${bytes}, known from ${origin[source]}` };
}

function chooseRange(chip: ChipDescription, range?: BlockRange): BlockRange {
  const { first, last } = range ?? { first: 0, last: Math.min(DEFAULT_BLOCKS, chip.blocks) - 1 };
  if (!Number.isInteger(first) || !Number.isInteger(last) || first < 0 || first > last || last >= chip.blocks) {
    throw new TestkitError(
      "bad-option",
      `the range ${first}-${last} is not within the chip's blocks, 0-${chip.blocks - 1}`,
    );
  }
  return { first, last };
}

class Checklist {
  readonly results: CheckResult[] = [];
  /** Brings the chip back to a known state after a check that was cut short. */
  recover: () => void = () => {};

  run(name: string, check: () => Finding): void {
    let finding: Finding;
    try {
      finding = check();
    } catch (error) {
      if (!CHIP_FAULTS.includes(codeOf(error))) throw error;
      finding = { fault: (error as Error).message };
      this.tryToRecover();
    }
    const [detail] = Object.values(finding);
    this.results.push({ name, ok: !("fault" in finding), skipped: "skipped" in finding, detail });
  }

  private tryToRecover(): void {
    try {
      this.recover();
    } catch (error) {
      if (![...CHIP_FAULTS, "reset"].includes(codeOf(error))) throw error;
    }
  }
}

type Probe = (bench: Bench, scratch: Scratch) => Finding;

/** For what a plain model may turn down: an `error` reply is an honest answer, where a wrong result is not. */
function unlessRefused(probe: Probe): Probe {
  return (bench, scratch) => {
    try {
      return probe(bench, scratch);
    } catch (error) {
      if (codeOf(error) !== "model-refused") throw error;
      bench.driver.reset();
      return { skipped: (error as Error).message };
    }
  };
}

function onErasedBlock(probe: Probe): Probe {
  return (bench, scratch) =>
    bench.driver.erase(bench.die, scratch.block) === "ok"
      ? probe(bench, scratch)
      : { skipped: `the erase of block ${scratch.block} failed` };
}

const PROBES: readonly (readonly [name: string, probe: Probe])[] = [
  ["ready-pin", checkReadyPin],
  ["array-ready-bit", checkArrayBit],
  ["program-only-clears", onErasedBlock(unlessRefused(checkOnlyClears))],
  ["short-program", onErasedBlock(checkShortProgram)],
  ["columns", onErasedBlock(unlessRefused(checkColumns))],
  ["polled-read", onErasedBlock(checkPolledRead)],
  ["write-protect", onErasedBlock(unlessRefused(checkWriteProtect))],
];

/** The sweep goes first, so that failures which happen only once are reported where they happen. */
function checkBlocks(list: Checklist, bench: Bench, sweep: Sweep): void {
  list.run("bad-block-marks", () => sweep.scanMarks());
  list.run("program", () => sweep.programAll());
  list.run("read-back", () => sweep.readAll());
  list.run("cache-read", () => sweep.checkCacheRead());
  list.run("erase-reach", () => sweep.checkEraseReach());
  list.run("status-lag", () => sweep.checkLag());
  list.run("erase", () => sweep.checkErased());
  const { scratch } = sweep;
  for (const [name, probe] of PROBES) {
    bench.bus.select(bench.die);
    list.run(name, () =>
      scratch ? probe(bench, scratch) : { skipped: "the range has no block with three good pages" },
    );
  }
}

/**
 * Drives a chip through the conformance checks, using only commands that it claims to have. Faults of the chip go in
 * the report. It throws for a bad option, and if the bus itself fails.
 */
export function checkChip(pins: NandBus, options: ConformanceOptions = {}): ConformanceReport {
  const { die = 0, description, bitErrors, onProgress = () => {} } = options;
  for (const [name, value] of Object.entries({ die, bitErrors: bitErrors ?? 0 })) {
    if (!Number.isInteger(value) || value < 0)
      throw new TestkitError("bad-option", `${name} must be a whole number, not ${value}`);
  }
  const list = new Checklist();
  // The checks that go cycle by cycle keep the waits of mode 0, which suit any chip.
  const bus = new PacedBus(pins);
  bus.select(die);
  list.run("reset", () => checkReset(bus));
  list.run("clock", () => checkClock(bus));
  let driver = undefined as NandDriver | undefined;
  list.run("identify", () => {
    driver = new NandDriver(bus, { description, dies: die + 1 });
    bus.adopt({ tCcsNs: Math.max(shortWaitsOf().tCcsNs, driver.chip.tCcsNs ?? 0) });
    return describeIdentity(driver.chip, driver.identity);
  });
  if (driver === undefined) {
    return {
      ok: false,
      chip: null,
      range: null,
      checks: list.results,
      failedPrograms: [],
      failedErases: [],
      badBlocks: [],
      mismatches: 0,
    };
  }

  const range = chooseRange(driver.chip, options.range);
  const bench = new Bench(bus, driver, die, bitErrors ?? (driver.chip.readLevels > 1 ? driver.chip.eccBits : 0));
  const sweep = new Sweep(
    bench,
    Array.from({ length: range.last - range.first + 1 }, (_, index) => range.first + index),
    onProgress,
  );
  list.recover = () => bench.driver.reset();
  checkBlocks(list, bench, sweep);
  const { failedPrograms, failedErases, badBlocks, mismatches } = sweep;
  const ok = list.results.every((result) => result.ok);
  return { ok, chip: driver.chip, range, checks: list.results, failedPrograms, failedErases, badBlocks, mismatches };
}

/** `checkChip` for any test runner: throws an error that names every fault. */
export function assertChipConforms(bus: NandBus, options: ConformanceOptions = {}): ConformanceReport {
  const report = checkChip(bus, options);
  const faults = report.checks.filter(({ ok }) => !ok).map(({ name, detail }) => `${name}: ${detail}`);
  if (faults.length > 0) throw new TestkitError("check-failed", faults.join("\n"));
  return report;
}

/** Turns a window of bus events into what the report's timeline draws. It knows only what the host could see. */
import { type ChipDescription, Opcode, Status } from "@nandlab/bus";
import type { BusEvent } from "../stack/bus-tap.js";
import type { Pipeline, PipelineSpan } from "./result-schema.js";

const PAGES_SHOWN = 5;
const MOST_DIES_SHOWN = 4;
const MOST_SPANS = 90;

const READ_COMMANDS = new Set<number>([Opcode.READ, Opcode.READ_SECOND_HALF, Opcode.READ_SPARE]);

/** Follows one die. Spans are added when they begin, with times in nanoseconds, and grow until they end. */
class DieDecoder {
  private opcode = -1;
  private cycles: number[] = [];
  private place = { block: 0, page: 0 };
  private hasPlace = false;
  private transfer: PipelineSpan | undefined;
  private busy: PipelineSpan | undefined;
  private array: PipelineSpan | undefined;
  /** A page sent with 15h or 10h that waits in the cache register. */
  private cached: PipelineSpan | undefined;

  constructor(
    private readonly chip: ChipDescription,
    private readonly out: Pipeline,
  ) {}

  take(event: BusEvent): void {
    const inStatus = this.opcode === Opcode.READ_STATUS || this.opcode === Opcode.READ_STATUS_ENHANCED;
    if (event.kind === "command") this.command(event);
    else if (event.kind === "address") this.address(event);
    else if (event.kind === "ready") this.ready(event.endNs);
    else if (event.kind === "read" && inStatus) this.status(event);
    else if (event.kind === "read" && this.hasPlace)
      this.transfer ??= this.begin("bus", "read", event.die, event.startNs);
    for (const span of [this.transfer, this.busy, this.array]) if (span) span.endNs = event.endNs;
  }

  private begin(lane: PipelineSpan["lane"], work: PipelineSpan["work"], die: number, startNs: number): PipelineSpan {
    const span = { die, lane, work, ...this.place, startNs, endNs: startNs };
    this.out.spans.push(span);
    return span;
  }

  private command({ value, die, startNs, endNs }: BusEvent): void {
    const load = this.transfer?.work === "program" ? this.transfer : undefined;
    this.opcode = value;
    this.cycles = [];
    this.transfer = undefined;
    if (value === Opcode.PROGRAM) {
      this.transfer = this.begin("bus", "program", die, startNs);
    } else if (load && (value === Opcode.PROGRAM_CACHE || value === Opcode.PROGRAM_CONFIRM)) {
      Object.assign(load, this.place, { endNs, confirm: value });
      this.busy = this.begin("busy", "program", die, endNs);
      if (value === Opcode.PROGRAM_CONFIRM && !this.array) this.array = this.begin("array", "program", die, endNs);
      else this.cached = load;
    } else if (value === Opcode.ERASE_CONFIRM || value === Opcode.READ_CONFIRM) {
      this.startArray(value === Opcode.ERASE_CONFIRM ? "erase" : "read", die, endNs);
    } else if (value === Opcode.READ_CACHE || value === Opcode.READ_CACHE_END) {
      this.busy = this.begin("busy", "read", die, endNs);
    }
  }

  private startArray(work: PipelineSpan["work"], die: number, startNs: number): void {
    this.busy = this.begin("busy", work, die, startNs);
    this.array = this.begin("array", work, die, startNs);
  }

  private address({ value, die, endNs }: BusEvent): void {
    const { columnCycles, rowCycles, pagesPerBlock, commandSet } = this.chip;
    const columns = this.opcode === Opcode.ERASE ? 0 : columnCycles;
    if (this.cycles.push(value) !== columns + rowCycles) return;
    const row = this.cycles.slice(columns).reduceRight((high, low) => high * 256 + low, 0);
    const rowsPerBlock = 2 ** Math.ceil(Math.log2(pagesPerBlock));
    this.place = { block: Math.floor(row / rowsPerBlock), page: row % rowsPerBlock };
    this.hasPlace = true;
    if (commandSet === "small-page" && READ_COMMANDS.has(this.opcode)) this.startArray("read", die, endNs);
  }

  private ready(nowNs: number): void {
    const { busy, array, cached } = this;
    if (busy === undefined) return;
    busy.endNs = nowNs;
    if (array) array.endNs = nowNs;
    this.busy = this.array = this.cached = undefined;
    if (cached?.confirm === Opcode.PROGRAM_CACHE) this.array = this.begin("array", "program", busy.die, nowNs);
    // After 10h the chip finishes both pages behind one busy time, and does not show where the first ends.
    else if (cached && array) array.alsoPage = cached.page;
  }

  private status({ die, value, endNs }: BusEvent): void {
    if (value & Status.RDY) this.ready(endNs);
    if (value & Status.RDY && value & Status.ARDY && this.array) {
      this.array.endNs = endNs;
      this.array = undefined;
    }
    const last = this.out.statuses.findLast((status) => status.die === die);
    const isRepeat =
      last?.value === value &&
      !this.out.spans.some((span) => span.die === die && span.lane === "bus" && span.endNs > last.atNs);
    if (!isRepeat) this.out.statuses.push({ die, atNs: endNs, value });
  }
}

export function hasProgram(events: readonly BusEvent[]): boolean {
  return events.some(({ kind, value }) => kind === "command" && value === Opcode.PROGRAM);
}

/** The first few pages that are loaded one after another; failing that, the first program; failing that, anything. */
function pickTransfers(spans: readonly PipelineSpan[], count: number): PipelineSpan[] {
  const steps = spans.filter(({ lane, work }) => lane === "bus" || (lane === "array" && work === "erase"));
  const isLoad = (span: PipelineSpan): boolean => span.work === "program";
  const run = steps.findIndex((_, at) => at + count < steps.length && steps.slice(at, at + count + 1).every(isLoad));
  const first = run >= 0 ? run : Math.max(0, steps.findIndex(isLoad));
  return steps.slice(first, first + count + 1);
}

/** A few pages' worth of the window, with times counted from its start. Null if the bus was quiet. */
export function decodePipeline(events: readonly BusEvent[], chip: ChipDescription, dies: number): Pipeline | null {
  const all: Pipeline = { spans: [], statuses: [] };
  const decoders = Array.from({ length: Math.min(dies, MOST_DIES_SHOWN) }, () => new DieDecoder(chip, all));
  for (const event of events) decoders[event.die]?.take(event);

  const count = PAGES_SHOWN + 2 * (decoders.length - 1);
  const steps = pickTransfers(all.spans, count);
  if (steps.length === 0) return null;
  const lead = all.spans.findLast(
    (span) => span.work === "read" && span.lane === "array" && span.startNs <= steps[0].startNs,
  );
  const fromNs = steps[0].work === "read" && lead ? lead.startNs : steps[0].startNs;
  const toNs = steps[count]?.startNs ?? events[events.length - 1].endNs;
  return {
    spans: all.spans
      .filter(({ startNs, endNs }) => endNs > fromNs && startNs < toNs && endNs > startNs)
      .slice(0, MOST_SPANS)
      .map((span) => ({
        ...span,
        startNs: Math.max(span.startNs - fromNs, 0),
        endNs: Math.min(span.endNs, toNs) - fromNs,
      })),
    statuses: all.statuses
      .filter(({ atNs }) => atNs > fromNs && atNs <= toNs)
      .slice(0, MOST_SPANS)
      .map((status) => ({ ...status, atNs: status.atNs - fromNs })),
  };
}

import type { Random } from "../random/random.js";
import { blankRequest, type Request, type RequestSource } from "../request.js";
import { slotPicker } from "./distributions.js";
import { type DirectionSpec, type JobSpec, READ, TRIM, WRITE } from "./job-spec.js";
import { RandomMap } from "./random-map.js";

/** Where one clone of a job works, and how much it does in each loop. */
export interface Region {
  startBytes: number;
  lengthBytes: number;
  ioBytes: number;
}

const KINDS = ["read", "write", "trim"] as const;
/** Trims, and reads of what was never written, may take no simulated time, and would then never use up a runtime. */
const MOST_REQUESTS_IN_NO_TIME = 1_000_000;

/** Places one direction's requests within the region. */
class Cursor {
  offsetBytes = 0;
  lengthBytes = 0;
  /** When the rate limit next allows a request, from the job's start. */
  dueNs = 0;
  private nextBytes = 0;
  private readonly pickSlot: () => number;

  constructor(
    private readonly spec: DirectionSpec,
    private readonly regionBytes: number,
    private readonly random: Random,
    private readonly map: RandomMap | undefined,
  ) {
    const slots = Math.floor((regionBytes - spec.sizes.leastBytes) / spec.alignBytes) + 1;
    this.pickSlot = slotPicker(spec.distribution, slots, spec.alignBytes, random);
  }

  private get atEnd(): boolean {
    return this.nextBytes + this.spec.sizes.leastBytes > this.regionBytes;
  }

  advance(mayJump: boolean, gapBytes: number): void {
    const { sizes, alignBytes, randomShare } = this.spec;
    const { map, random } = this;
    const jumps =
      randomShare > 0 && (this.atEnd || (mayJump && (randomShare === 1 || random.fraction() < randomShare)));
    if (jumps) this.offsetBytes = (map ? map.freeFrom(this.pickSlot()) : this.pickSlot()) * alignBytes;
    else this.offsetBytes = this.atEnd ? 0 : this.nextBytes;
    this.lengthBytes = sizes.draw(random, this.regionBytes - this.offsetBytes);
    if (jumps && map) {
      // As in fio, a request stops short of a block that has been touched.
      const blocks = map.take(this.offsetBytes / alignBytes, Math.ceil(this.lengthBytes / alignBytes));
      this.lengthBytes = Math.min(this.lengthBytes, blocks * alignBytes);
    }
    this.nextBytes = this.offsetBytes + this.lengthBytes + gapBytes;
  }

  spend(bytes: number): void {
    if (this.spec.bytesPerSecond > 0) this.dueNs += (bytes * 1e9) / this.spec.bytesPerSecond;
  }
}

/** The requests of one clone of a job. */
export class JobSource implements RequestSource {
  private readonly request = blankRequest();
  private readonly cursors: Cursor[] = [];
  private readonly isPaced: boolean;
  private loopsLeft: number;
  private bytesInLoop = 0;
  private requestsInLoop = 0;
  private requests = 0;
  private writes = 0;
  private syncIsDue = false;
  private writeFollowsTrim = false;
  private ended = false;
  private dueNs: number;
  private lastClockNs = -1;
  private requestsInNoTime = 0;

  constructor(
    private readonly spec: JobSpec,
    private readonly region: Region,
    private readonly random: Random,
    private readonly warn: (text: string) => void,
  ) {
    const maps = new Map<number, RandomMap>();
    for (const direction of spec.used) {
      const each = spec.directions[direction];
      // Reads and writes of one size share a map, so that between them they touch each block once.
      if (spec.randomMap && each.randomShare > 0 && !maps.has(each.alignBytes)) {
        maps.set(each.alignBytes, new RandomMap(Math.floor(region.lengthBytes / each.alignBytes)));
      }
      this.cursors[direction] = new Cursor(each, region.lengthBytes, random, maps.get(each.alignBytes));
    }
    this.loopsLeft = spec.loops;
    this.dueNs = spec.startDelayNs;
    const hasRate = spec.used.some((direction) => spec.directions[direction].bytesPerSecond > 0);
    this.isPaced = hasRate || spec.startDelayNs > 0 || spec.thinkNs > 0;
  }

  next(elapsedNs = 0): Readonly<Request> | undefined {
    if (this.syncIsDue) return this.sync();
    if (this.ended) return undefined;
    const { spec, request } = this;
    const direction = this.pickDirection();
    const cursor = this.cursors[direction];
    const thinks = spec.thinkNs > 0 && this.requests > 0 && this.requests % spec.thinkEvery === 0;
    const readyNs = Math.max(elapsedNs, this.dueNs) + (thinks ? spec.thinkNs : 0);
    this.dueNs = Math.max(readyNs, spec.startDelayNs + Math.round(cursor.dueNs));
    if (!this.writeFollowsTrim && (this.isOutOfTime() || !this.hasWorkLeft())) {
      this.ended = true;
      return spec.syncAtEnd && this.writes > 0 ? this.sync() : undefined;
    }

    if (!this.writeFollowsTrim) cursor.advance(this.requestsInLoop % spec.runLength === 0, spec.gapBytes);
    const { offsetBytes, lengthBytes } = this.writeFollowsTrim ? this.cursors[TRIM] : cursor;
    cursor.spend(lengthBytes);
    this.requests++;
    this.writeFollowsTrim = direction === TRIM && spec.used.length === 2;
    if (!this.writeFollowsTrim) {
      this.requestsInLoop++;
      this.bytesInLoop += lengthBytes;
    }
    if (direction === WRITE) {
      this.writes++;
      for (const every of spec.syncEvery) this.syncIsDue ||= this.writes % every === 0;
    }
    request.kind = KINDS[direction];
    request.offsetBytes = this.region.startBytes + offsetBytes;
    request.lengthBytes = lengthBytes;
    request.timeNs = this.isPaced ? this.dueNs : undefined;
    return request;
  }

  private sync(): Request {
    this.syncIsDue = false;
    this.request.kind = "sync";
    this.request.offsetBytes = 0;
    this.request.lengthBytes = 0;
    return this.request;
  }

  private pickDirection(): number {
    const { used, readShare } = this.spec;
    if (this.writeFollowsTrim) return WRITE;
    if (used.length === 1 || used[0] === TRIM) return used[0];
    return this.random.fraction() < readShare ? READ : WRITE;
  }

  private isOutOfTime(): boolean {
    const { spec, dueNs } = this;
    if (dueNs - spec.startDelayNs >= spec.runtimeNs) return true;
    this.requestsInNoTime = dueNs === this.lastClockNs ? this.requestsInNoTime + 1 : 0;
    this.lastClockNs = dueNs;
    if (!spec.timeBased || this.requestsInNoTime < MOST_REQUESTS_IN_NO_TIME) return false;
    this.warn(`Job "${spec.name}" was stopped before its runtime: a million of its requests took no simulated time.`);
    return true;
  }

  /** Starts the next loop if this one is done. As in fio, it goes on from where the last one stopped. */
  private hasWorkLeft(): boolean {
    const { spec, region } = this;
    if (spec.timeBased) return true;
    if (this.bytesInLoop < region.ioBytes && this.requestsInLoop < spec.mostRequests) return true;
    if (--this.loopsLeft === 0) return false;
    this.bytesInLoop = 0;
    this.requestsInLoop = 0;
    return true;
  }
}

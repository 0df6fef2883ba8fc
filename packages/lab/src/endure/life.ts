import { UsageError } from "../base/errors.js";
import type { Checker } from "../run/checker.js";
import type { WorkloadConfig } from "../run/config.js";
import { Replay } from "../run/replay.js";
import { checkerFor } from "../run/run.js";
import { openWorkload, type Workload } from "../run/workloads.js";
import type { Files } from "../stack/files.js";
import { hasStoppedWriting, type Stack } from "../stack/stack.js";
import type { EndureConfig } from "./config.js";

const FILL_PAGES = 64;

/** Fills a device once, and then plays a workload on it, over and over, for as long as it takes writes. */
export class Life {
  readonly checker: Checker;
  /** Of the writes that the FTL took, the fill included. */
  hostBytesWritten = 0;
  /** After the fill. */
  requests = 0;
  /** The FTL's words, once it has refused a write. */
  refusal: string | undefined;
  workload: Workload;

  private replay: Replay;
  private filledBytes = 0;
  private bytesBeforePass = 0;

  constructor(
    private readonly stack: Stack,
    private readonly config: EndureConfig,
    private readonly files: Files,
  ) {
    const { ftl } = stack;
    this.checker = checkerFor(stack);
    this.checker.device = {
      sizeBytes: ftl.sizeBytes,
      pageBytes: ftl.pageBytes,
      read: (offsetBytes, target, lengthBytes) => ftl.read(offsetBytes, target, lengthBytes),
      trim: (offsetBytes, lengthBytes) => ftl.trim(offsetBytes, lengthBytes),
      write: (offsetBytes, source, lengthBytes) => {
        ftl.write(offsetBytes, source, lengthBytes);
        this.hostBytesWritten += lengthBytes;
      },
    };
    this.workload = this.openPass();
    this.replay = this.beginPass();
  }

  /** Makes up to `count` requests. Returns false at the end of life, or after `--ops` requests. */
  step(count: number): boolean {
    try {
      return this.filledBytes < this.stack.ftl.sizeBytes ? this.fill(count) : this.play(count);
    } catch (error) {
      if (!hasStoppedWriting(error)) throw error;
      this.refusal = error.message;
      return false;
    }
  }

  private fill(count: number): boolean {
    const { sizeBytes, pageBytes } = this.stack.ftl;
    for (let left = count; left > 0 && this.filledBytes < sizeBytes; left--) {
      const lengthBytes = Math.min(FILL_PAGES * pageBytes, sizeBytes - this.filledBytes);
      this.checker.write(this.filledBytes, lengthBytes);
      this.filledBytes += lengthBytes;
    }
    this.bytesBeforePass = this.hostBytesWritten;
    return true;
  }

  private play(count: number): boolean {
    const { replay, config } = this;
    const doneBefore = replay.done;
    try {
      if (replay.step(count)) return true;
    } finally {
      this.requests += replay.done - doneBefore;
    }
    if (this.requests === config.ops) return false;
    if (this.hostBytesWritten === this.bytesBeforePass) {
      throw new UsageError(
        "bad-option",
        `${config.trace ?? config.job} writes nothing, so the chip would never wear out`,
      );
    }
    this.bytesBeforePass = this.hostBytesWritten;
    this.workload.close?.();
    this.workload = this.openPass();
    this.replay = this.beginPass();
    return true;
  }

  private openPass(): Workload {
    const { staticPercent = 0, trace, job } = this.config;
    const { sizeBytes, pageBytes } = this.stack.ftl;
    const livelyPages = Math.max(1, Math.round(((sizeBytes / pageBytes) * (100 - staticPercent)) / 100));
    const pace: WorkloadConfig = trace === undefined ? {} : { replay: "fast" };
    // Each pass of a job draws other addresses; a trace has only its own.
    const seed = (this.stack.config.seed ?? 0) + (job === undefined ? 0 : this.requests);
    const target = { ftl: { sizeBytes: livelyPages * pageBytes, pageBytes }, config: { seed } };
    return openWorkload({ ...this.config, ...pace, fill: false, warmup: 0 }, target, this.files);
  }

  private beginPass(): Replay {
    const replay = new Replay(this.stack, this.checker, this.workload);
    replay.beginPhase((this.config.ops ?? Number.POSITIVE_INFINITY) - this.requests);
    return replay;
  }
}

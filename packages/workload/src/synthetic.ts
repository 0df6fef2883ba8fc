import { requireOption, requireWhole, WorkloadError } from "./errors.js";
import { LIMITS } from "./limits.js";
import { Permutation } from "./random/permutation.js";
import { Random } from "./random/random.js";
import { Zipf } from "./random/zipf.js";
import { blankRequest, type Request, type RequestKind, type RequestSource, SECTOR_BYTES } from "./request.js";

export const SYNTHETIC_PATTERNS = ["uniform", "sequential", "hotcold", "zipf"] as const;
export type SyntheticPattern = (typeof SYNTHETIC_PATTERNS)[number];

export interface SyntheticOptions {
  pattern: SyntheticPattern;
  /** The logical space. */
  sizeBytes: number;
  /** The length of every request, and the grid that offsets lie on. A multiple of 512. */
  requestBytes: number;
  /** What is neither a read nor a trim is a write. Both are 0 by default. */
  readPercent?: number;
  trimPercent?: number;
  /** A sync follows every so many writes and trims. 0, the default, means never. */
  syncEvery?: number;
  /** For `hotcold`: this share of the requests goes to this share of the space, at its start. 80/20 by default. */
  hot?: { requestPercent: number; spacePercent: number };
  /** For `zipf`: the exponent, 0.99 by default. The popular places are scattered over the space. */
  zipfTheta?: number;
  /** Ends after this many reads, writes and trims; syncs are not counted. Endless by default. */
  requests?: number;
  seed?: number;
}

/** A seeded stream of equal-sized requests. It allocates nothing for a request, and nothing that grows with the space. */
export function syntheticWorkload(options: SyntheticOptions): RequestSource {
  const { sizeBytes, requestBytes, readPercent = 0, trimPercent = 0, syncEvery = 0, requests, seed = 1 } = options;
  requireWhole("the size of the space", sizeBytes, SECTOR_BYTES);
  requireOption(
    requestBytes > 0 && requestBytes % SECTOR_BYTES === 0,
    `the request size must be a multiple of ${SECTOR_BYTES} bytes, not ${requestBytes}`,
  );
  const mostBytes = Math.min(sizeBytes, LIMITS.transferBytes);
  requireOption(requestBytes <= mostBytes, `the request size can be at most ${mostBytes} bytes, not ${requestBytes}`);
  requireOption(
    readPercent >= 0 && trimPercent >= 0 && readPercent + trimPercent <= 100,
    `reads (${readPercent}%) and trims (${trimPercent}%) must add up to between 0% and 100%`,
  );
  requireWhole("the number of writes between syncs", syncEvery, 0);
  if (requests !== undefined) requireWhole("the number of requests", requests, 0);
  requireWhole("the seed", seed, Number.MIN_SAFE_INTEGER);
  const slots = Math.floor(sizeBytes / requestBytes);
  requireOption(slots <= LIMITS.slots, `the space holds more than ${LIMITS.slots} requests: use a larger request size`);
  return new SyntheticSource(slotPicker(options, slots, new Random(seed, 0)), new Random(seed, 1), options);
}

function slotPicker(options: SyntheticOptions, slots: number, random: Random): () => number {
  switch (options.pattern) {
    case "uniform":
      return () => random.below(slots);
    case "sequential": {
      let slot = -1;
      return () => {
        slot = slot + 1 === slots ? 0 : slot + 1;
        return slot;
      };
    }
    case "hotcold": {
      const { requestPercent, spacePercent } = options.hot ?? { requestPercent: 80, spacePercent: 20 };
      requireOption(
        requestPercent >= 0 && requestPercent <= 100 && spacePercent > 0 && spacePercent < 100,
        `a hot set takes 0 to 100% of the requests in more than 0 and less than 100% of the space, not ${requestPercent}/${spacePercent}`,
      );
      requireOption(slots >= 2, "the space is too small for a hot and a cold part: use a smaller request size");
      const hotSlots = Math.min(slots - 1, Math.max(1, Math.round((slots * spacePercent) / 100)));
      return () =>
        random.fraction() * 100 < requestPercent ? random.below(hotSlots) : hotSlots + random.below(slots - hotSlots);
    }
    case "zipf": {
      const theta = options.zipfTheta ?? 0.99;
      requireOption(theta > 0 && theta <= 10, `the Zipf exponent must be above 0 and at most 10, not ${theta}`);
      const ranks = new Zipf(slots, theta);
      const scatter = new Permutation(slots, random);
      return () => scatter.at(ranks.draw(random));
    }
    default:
      throw new WorkloadError(
        "bad-option",
        `there is no workload "${options.pattern}": choose ${SYNTHETIC_PATTERNS.join(", ")}`,
      );
  }
}

class SyntheticSource implements RequestSource {
  private readonly request = blankRequest();
  private readonly requestBytes: number;
  private readonly readsBelow: number;
  private readonly trimsBelow: number;
  private readonly syncEvery: number;
  private requestsLeft: number;
  private changesSinceSync = 0;

  /** Kinds have a random stream of their own, so that changing the mix leaves the addresses as they were. */
  constructor(
    private readonly pickSlot: () => number,
    private readonly kinds: Random,
    options: SyntheticOptions,
  ) {
    this.requestBytes = options.requestBytes;
    this.readsBelow = (options.readPercent ?? 0) / 100;
    this.trimsBelow = this.readsBelow + (options.trimPercent ?? 0) / 100;
    this.syncEvery = options.syncEvery || -1;
    this.requestsLeft = options.requests ?? Number.POSITIVE_INFINITY;
  }

  next(): Readonly<Request> | undefined {
    const request = this.request;
    if (this.changesSinceSync === this.syncEvery) {
      this.changesSinceSync = 0;
      request.kind = "sync";
      request.offsetBytes = 0;
      request.lengthBytes = 0;
      return request;
    }
    if (this.requestsLeft === 0) return undefined;
    this.requestsLeft--;
    request.kind = this.pickKind();
    request.offsetBytes = this.pickSlot() * this.requestBytes;
    request.lengthBytes = this.requestBytes;
    if (request.kind !== "read") this.changesSinceSync++;
    return request;
  }

  private pickKind(): RequestKind {
    if (this.trimsBelow === 0) return "write";
    const draw = this.kinds.fraction();
    if (draw < this.readsBelow) return "read";
    return draw < this.trimsBelow ? "trim" : "write";
  }
}

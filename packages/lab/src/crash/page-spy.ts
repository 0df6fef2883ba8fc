import type { NandChip, Violation } from "@nandlab/device";
import type { FlashDriver, PageWrite } from "@nandlab/driver";
import { ForwardingDriver } from "./forwarding-driver.js";

/** A page on the chip. It holds what was programmed there for as long as its block has this erase count. */
export interface Place {
  readonly die: number;
  readonly block: number;
  readonly page: number;
  readonly eraseCount: number;
}

const RECORD_MAGIC = [..."NLFT"].map((letter) => letter.charCodeAt(0));
const RECORDS_KEPT = 24;
/** The bad-block mark and the block's bad bytes are left at FFh in a page of zeros. */
const MOST_BYTES_SPARED = 9;

function beginsWith(data: Uint8Array, prefix: ArrayLike<number>): boolean {
  for (let index = 0; index < prefix.length; index++) if (data[index] !== prefix[index]) return false;
  return true;
}

/** Sees what the FTL asks of its driver, over all mounts, so that a campaign can find a page on the chip. */
export class PageSpy {
  /** The latest of the FTL's own pages. */
  readonly records: Place[] = [];
  /** Where the data that `follow` was given went last, with its raw page. */
  followed: (Place & { readonly data: Uint8Array }) | undefined;
  /** Reads of one page that leave its data out. */
  bareReads = 0;
  marksRewritten = 0;

  private prefix: Uint8Array | undefined;
  private lastZeros: Place | undefined;
  private readonly excused = new Set<number>();

  constructor(private readonly chip: NandChip) {}

  get violations(): number {
    return this.chip.counters.violations - this.marksRewritten;
  }

  get firstViolation(): Violation | undefined {
    return this.chip.violations.find((_, index) => !this.excused.has(index));
  }

  follow(prefix: Uint8Array | undefined): void {
    this.prefix = prefix;
    this.followed = undefined;
  }

  stillHolds({ die, block, eraseCount }: Place): boolean {
    return this.chip.eraseCount(die, block) === eraseCount;
  }

  on(driver: FlashDriver): FlashDriver {
    const spy = this;
    return new (class extends ForwardingDriver {
      override submitProgram(write: PageWrite): void {
        spy.program(driver, write);
      }

      override read(die: number, block: number, page: number, target: Uint8Array, blankBytes = 0): number {
        if (blankBytes > 0) spy.bareReads++;
        return super.read(die, block, page, target, blankBytes);
      }
    })(driver);
  }

  private program(driver: FlashDriver, write: PageWrite): void {
    const { die, block, page, data, blankBytes = 0 } = write;
    const place = { die, block, page, eraseCount: this.chip.eraseCount(die, block) };
    if (this.prefix !== undefined && beginsWith(data, this.prefix)) this.followed = { ...place, data: data.slice() };
    if (blankBytes === 0 && beginsWith(data, RECORD_MAGIC) && this.records.push(place) > RECORDS_KEPT)
      this.records.shift();
    const isZeros = blankBytes === 0 && data[0] * data[1] === 0 && data.filter(Boolean).length <= MOST_BYTES_SPARED;
    if (isZeros && page > 0) this.programZeros(driver, write, place);
    else driver.submitProgram(write);
  }

  /** A mark is a page of zeros. One that goes where the last one went, with no erase between, is the same mark again. */
  private programZeros(driver: FlashDriver, write: PageWrite, place: Place): void {
    const last = this.lastZeros;
    const isAgain =
      last?.die === place.die && last.block === place.block && last.page === place.page && this.stillHolds(last);
    const before = this.chip.counters.violations;
    this.lastZeros = place;
    try {
      driver.submitProgram(write);
    } finally {
      if (isAgain && this.chip.counters.violations === before + 1) {
        this.excused.add(before);
        this.marksRewritten++;
      }
    }
  }
}

import type { Flash } from "../flash.js";
import { PageBuffer } from "../layout/page-buffer.js";
import type { PageReader } from "../log/page-reader.js";
import { UNMAPPED } from "../space/page-map.js";
import type { BlockScan } from "./block-scan.js";

/** Fetches the main areas of table pages that a scan has located. */
export class TableLoader {
  /** The ids whose mapped copy could not be read. */
  readonly lost = new Set<number>();

  constructor(
    private readonly flash: Flash,
    private readonly reader: PageReader,
    private readonly scan: BlockScan,
  ) {}

  /** The mapped copy, whose program is known to have ended. */
  settled(id: number): Uint8Array | undefined {
    const address = this.scan.copies.map.addressOf(id);
    if (address === UNMAPPED) return undefined;
    const buffer = new PageBuffer(this.flash.geometry);
    this.reader.read(address, buffer, 0);
    if (buffer.lost === 0) return buffer.main;
    this.lost.add(id);
    this.flash.changes.noteLost(id);
    return undefined;
  }

  /** A newer copy that is among the last pages of an open block. */
  tail(id: number): Uint8Array | undefined {
    const newer = this.scan.tails.filter((tail) => tail.id === id && tail.sequence > this.scan.copies.sequenceOf(id));
    return newer.sort((a, b) => b.sequence - a.sequence)[0]?.main;
  }

  newest(id: number): Uint8Array | undefined {
    return this.tail(id) ?? this.settled(id);
  }
}

import type { Locator } from "../bad-bytes/steering.js";
import { trailerBytes } from "../bad-bytes/trailer.js";
import { FtlError } from "../errors.js";
import { Cursor } from "./bytes.js";
import type { Geometry } from "./geometry.js";
import type { PageBuffer } from "./page-buffer.js";
import type { PageLayout } from "./page-layout.js";
import { beginRecord, PREFIX_BYTES, SEQUENCE_BYTES, type Volume } from "./records.js";

const DELTA_BYTES = 3;
/** A page's sequence number must lie less than this above its block's. */
export const SEQUENCE_DELTA_LIMIT = 2 ** (8 * DELTA_BYTES);

const LOCATOR_BYTES = 4;
const NOTE_BYTES = 8;
const MAX_LOCATORS = 32;
const MAX_NOTES = 32;
/** The locator count, erase count, stream, opening sequence number and note count. */
const FIXED_BYTES = 1 + 4 + 1 + SEQUENCE_BYTES + 1;

/** The last page of a block: what each of its other pages holds, so that a mount reads one page of each block. */
export interface Summary {
  locators: readonly Locator[];
  eraseCount: number;
  stream: number;
  openedAt: number;
  readonly ids: Int32Array;
  /** Each page's sequence number, less `openedAt`. */
  readonly deltas: Int32Array;
}

/** The erase count that another block has, or will have when it next takes data. Its own is lost as it is erased. */
export interface WearNote {
  readonly block: number;
  readonly eraseCount: number;
}

/** The records that give a block its structure: the summary, and the lead page of a block with bad bytes. */
export class BlockRecords {
  readonly maxLocators: number;
  readonly maxNotes: number;

  constructor(
    private readonly geometry: Geometry,
    private readonly layout: PageLayout,
  ) {
    const entriesBytes = geometry.dataPagesPerBlock * (layout.idBytes + DELTA_BYTES);
    const room = geometry.pageBytes - PREFIX_BYTES - FIXED_BYTES - entriesBytes - trailerBytes(layout);
    if (room < layout.redundantBytes * LOCATOR_BYTES) {
      const { pagesPerBlock, pageBytes } = geometry;
      throw new FtlError(
        "unsupported-chip",
        `the summary of ${pagesPerBlock} pages does not fit in ${pageBytes} bytes`,
      );
    }
    this.maxLocators = Math.min(MAX_LOCATORS, Math.max(layout.redundantBytes, Math.floor(room / 2 / LOCATOR_BYTES)));
    this.maxNotes = Math.min(MAX_NOTES, Math.floor((room - this.maxLocators * LOCATOR_BYTES) / NOTE_BYTES));
  }

  emptySummary(): Summary {
    const pages = this.geometry.dataPagesPerBlock;
    const [ids, deltas] = [new Int32Array(pages), new Int32Array(pages)];
    return { locators: [], eraseCount: 0, stream: 0, openedAt: 0, ids, deltas };
  }

  putLead(main: Uint8Array, volume: Volume, locators: readonly Locator[]): Cursor {
    const cursor = beginRecord(main, volume);
    cursor.put(1, locators.length);
    for (const { page, column } of locators) {
      cursor.put(2, page);
      cursor.put(2, column);
    }
    return cursor;
  }

  getLead(main: Uint8Array, cursor: Cursor = new Cursor(main, PREFIX_BYTES)): Locator[] {
    return Array.from({ length: cursor.get(1) }, () => ({ page: cursor.get(2), column: cursor.get(2) }));
  }

  /** A summary begins as a lead page does. */
  putSummary({ main, view }: PageBuffer, volume: Volume, summary: Summary, notes: readonly WearNote[]): void {
    const cursor = this.putLead(main, volume, summary.locators);
    cursor.put(4, summary.eraseCount);
    cursor.put(1, summary.stream);
    cursor.put(SEQUENCE_BYTES, summary.openedAt);
    cursor.offset = this.putEntries(view, cursor.offset, summary);
    cursor.put(1, notes.length);
    for (const { block, eraseCount } of notes) {
      view.setUint32(cursor.offset, block, true);
      view.setUint32(cursor.offset + 4, eraseCount, true);
      cursor.offset += NOTE_BYTES;
    }
  }

  getSummary(main: Uint8Array, summary: Summary): WearNote[] {
    const cursor = new Cursor(main, PREFIX_BYTES);
    summary.locators = this.getLead(main, cursor);
    summary.eraseCount = cursor.get(4);
    summary.stream = cursor.get(1);
    summary.openedAt = cursor.get(SEQUENCE_BYTES);
    for (let page = 0; page < summary.ids.length; page++) {
      summary.ids[page] = cursor.get(this.layout.idBytes);
      summary.deltas[page] = cursor.get(DELTA_BYTES);
    }
    return Array.from({ length: cursor.get(1) }, () => ({ block: cursor.get(4), eraseCount: cursor.get(4) }));
  }

  /** Each field goes as a whole word, whose excess the next one overwrites. Returns the offset behind the last. */
  private putEntries(view: DataView, start: number, { ids, deltas }: Summary): number {
    const { idBytes } = this.layout;
    let offset = start;
    for (let page = 0; page < ids.length; page++, offset += idBytes + DELTA_BYTES) {
      view.setInt32(offset, ids[page], true);
      view.setInt32(offset + idBytes, deltas[page], true);
    }
    return offset;
  }
}

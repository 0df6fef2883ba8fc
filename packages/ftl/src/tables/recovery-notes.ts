import { Cursor } from "../layout/bytes.js";
import { TABLE_BODY_OFFSET } from "../layout/geometry.js";
import { SEQUENCE_BYTES } from "../layout/records.js";

const MAX_NAMED_PAGES = 16;

/** What recoveries have settled, and what they had to give up. It is one table page. */
export class RecoveryNotes {
  /** Recovery has emptied every block that was begun below this sequence number and never got as far as its summary. */
  fence = 0;
  /** Pages that were found damaged with no telling what they held, or whether they had been synced. */
  droppedPages = 0;
  /** The logical pages that some of them named. */
  namedPages: number[] = [];

  /** The notes as whole numbers, for any medium. */
  get values(): number[] {
    return [this.fence, this.droppedPages, ...this.namedPages];
  }

  set values([fence, droppedPages, ...namedPages]: readonly number[]) {
    this.fence = fence;
    this.droppedPages = droppedPages;
    this.namedPages = namedPages;
  }

  noteDropped(logicalPage?: number): void {
    this.droppedPages++;
    if (logicalPage === undefined || this.namedPages.length === MAX_NAMED_PAGES) return;
    if (!this.namedPages.includes(logicalPage)) this.namedPages.push(logicalPage);
  }

  forgetDropped(): void {
    this.values = [this.fence, 0];
  }

  put(cursor: Cursor): void {
    const { values } = this;
    cursor.put(1, values.length);
    for (const value of values) cursor.put(SEQUENCE_BYTES, value);
  }

  static valuesIn(main: Uint8Array): number[] {
    const cursor = new Cursor(main, TABLE_BODY_OFFSET);
    return Array.from({ length: cursor.get(1) }, () => cursor.get(SEQUENCE_BYTES));
  }
}

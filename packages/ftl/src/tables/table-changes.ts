import { type Geometry, PageId } from "../layout/geometry.js";

/** The table pages that are newer in RAM than on flash. */
export class TableChanges {
  /** Chunks of the trim table. A sync writes them. */
  readonly trimChunks = new Set<number>();
  /** Ids of the other table pages. They are written before the request in hand returns. */
  readonly pages = new Set<number>();
  /** A block has had more reads than the wear table allows for, so even a request that only reads must write it. */
  hasUnrecordedReads = false;

  constructor(private readonly geometry: Geometry) {}

  noteTrim(logicalPage: number): void {
    this.trimChunks.add(Math.floor(logicalPage / this.geometry.pagesPerTrimChunk));
  }

  noteBlock(block: number): void {
    this.pages.add(this.geometry.firstWearId + Math.floor(block / this.geometry.entriesPerChunk));
  }

  /** For the entries of the defect table from `start` to just before `end`. */
  noteDefects(start: number, end: number): void {
    const { firstLocatorId, entriesPerChunk } = this.geometry;
    for (let index = start; index < end; index++) this.pages.add(firstLocatorId + Math.floor(index / entriesPerChunk));
  }

  /** For a table page that turned out to be unreadable. */
  noteLost(id: number): void {
    const { firstTrimId, firstWearId } = this.geometry;
    if (id === PageId.RECOVERY_NOTES || id >= firstWearId) this.pages.add(id);
    else this.trimChunks.add((id - firstTrimId) >> 1);
  }
}

import type { Geometry } from "./geometry.js";
import { HeaderFields } from "./header.js";
import { NO_ID, type PageBuffer } from "./page-buffer.js";
import type { PageCodec } from "./page-codec.js";
import type { PageLayout } from "./page-layout.js";

const STUCK_BYTES_IN_ERASED_HEADER = 2;

/**
 * For runs without payload, on a chip without bit errors. A host page is only its header, at the very end of the
 * page so that the chip has little to keep. 16-bit sums of the header and of the FTL's own records catch torn pages.
 */
export class BareCodec implements PageCodec {
  readonly hostBlankBytes: number;
  readonly flipCount = 0;
  readonly worstFlips = 0;

  private readonly fields: HeaderFields;
  private readonly headerSumOffset: number;
  private readonly mainSumOffset: number;

  constructor(
    private readonly geometry: Geometry,
    layout: PageLayout,
  ) {
    this.headerSumOffset = geometry.rawBytes - layout.redundantBytes - 3;
    const headerOffset = this.headerSumOffset - layout.headerBytes;
    this.mainSumOffset = headerOffset - 2;
    // Whole words are quicker for a chip model to keep.
    this.hostBlankBytes = headerOffset & ~3;
    this.fields = new HeaderFields(layout, headerOffset, geometry.idCount);
  }

  flipColumn(): number {
    throw new RangeError("a page without ECC has no corrected bits");
  }

  /**
   * A header has too few zeros to allow for stuck bytes as the ECC's pages do. Two are let pass, since the sequence
   * number's high bytes, the id and the sum always differ from FFh in more places than that.
   */
  looksErased({ data }: PageBuffer): boolean {
    let written = 0;
    for (let column = this.hostBlankBytes; column < data.length; column++) written += data[column] === 0xff ? 0 : 1;
    return written <= STUCK_BYTES_IN_ERASED_HEADER;
  }

  /** Bytes behind the sums mean nothing unless steering fills them, so they are left as they are. */
  encode(buffer: PageBuffer): void {
    const { view } = buffer;
    this.fields.put(buffer);
    view.setUint16(this.headerSumOffset, headerSum(buffer), true);
    if (buffer.id >= this.geometry.firstHostId) buffer.blankBytes = this.hostBlankBytes;
    else this.encodeRecord(buffer);
  }

  decode(buffer: PageBuffer): void {
    const { view } = buffer;
    this.fields.get(buffer);
    if (view.getUint16(this.headerSumOffset, true) !== headerSum(buffer)) buffer.id = NO_ID;
    const hasRecord = buffer.blankBytes === 0 && buffer.id !== NO_ID && buffer.id < this.geometry.firstHostId;
    buffer.lost = hasRecord && view.getUint16(this.mainSumOffset, true) !== mainSum(buffer) ? -1 : 0;
    buffer.uncorrectable = buffer.lost;
  }

  merge(buffer: PageBuffer, other: PageBuffer): void {
    if (!other.intact) return;
    buffer.data.set(other.data);
    this.decode(buffer);
  }

  rescue(): void {
    // Without parity there is nothing to search with.
  }

  private encodeRecord(buffer: PageBuffer): void {
    buffer.blankBytes = 0;
    buffer.data.fill(0xff, this.geometry.pageBytes, this.mainSumOffset);
    buffer.view.setUint16(this.mainSumOffset, mainSum(buffer), true);
  }
}

const GOLDEN_RATIO = 0x9e3779b1 | 0;

function mix(sum: number, word: number): number {
  const product = Math.imul(sum ^ word, GOLDEN_RATIO);
  return product ^ (product >>> 15);
}

function headerSum({ id, sequence, previousGood, byRecovery }: PageBuffer): number {
  const flags = (previousGood ? 1 : 0) | (byRecovery ? 2 : 0);
  return mix(mix(1, (id << 2) | flags), (sequence | 0) ^ (sequence * 2 ** -20)) >>> 16;
}

function mainSum({ view, main }: PageBuffer): number {
  let sum = 1;
  for (let offset = 0, end = main.length; offset < end; offset += 16) {
    sum = addWord(addWord(sum, view.getInt32(offset, true)), view.getInt32(offset + 4, true));
    sum = addWord(addWord(sum, view.getInt32(offset + 8, true)), view.getInt32(offset + 12, true));
  }
  return mix(1, sum) >>> 16;
}

function addWord(sum: number, word: number): number {
  return (((sum << 5) | (sum >>> 27)) + word) | 0;
}

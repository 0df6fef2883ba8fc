import { crc32 } from "@nandlab/ecc";
import { getUint, putUint } from "./bytes.js";
import type { Geometry } from "./geometry.js";
import { getHeader, putHeader } from "./header.js";
import { NO_ID, type PageBuffer } from "./page-buffer.js";
import type { PageCodec } from "./page-codec.js";
import type { PageLayout } from "./page-layout.js";

/**
 * For runs without payload, on a chip without bit errors. A host page is only its header, at the very end of the
 * page so that the chip has little to keep. 16-bit sums of the header and of the FTL's own records catch torn pages.
 */
export class BareCodec implements PageCodec {
  readonly hostBlankBytes: number;
  readonly firstTellingColumn: number;
  readonly flipCount = 0;
  readonly worstFlips = 0;

  private readonly headerSumOffset: number;
  private readonly mainSumOffset: number;

  constructor(
    private readonly geometry: Geometry,
    private readonly layout: PageLayout,
  ) {
    this.mainSumOffset = geometry.rawBytes - layout.redundantBytes - 3;
    this.headerSumOffset = this.mainSumOffset - 2;
    this.hostBlankBytes = this.headerSumOffset - layout.headerBytes;
    this.firstTellingColumn = this.hostBlankBytes;
  }

  flipColumn(): number {
    throw new RangeError("a page without ECC has no corrected bits");
  }

  encode(buffer: PageBuffer): void {
    const { data } = buffer;
    putHeader(buffer, this.hostBlankBytes, this.layout);
    putUint(data, this.headerSumOffset, 2, this.headerSum(data));
    for (let column = this.mainSumOffset; column < data.length; column++) data[column] = 0xff;
    if (buffer.id >= this.geometry.firstHostId) {
      buffer.blankBytes = this.hostBlankBytes;
      return;
    }
    buffer.blankBytes = 0;
    data.fill(0xff, this.geometry.pageBytes, this.hostBlankBytes);
    putUint(data, this.mainSumOffset, 2, this.mainSum(data));
  }

  decode(buffer: PageBuffer): void {
    const { data } = buffer;
    if (getUint(data, this.headerSumOffset, 2) === this.headerSum(data)) {
      getHeader(buffer, this.hostBlankBytes, this.layout, this.geometry.idCount);
    } else {
      buffer.id = NO_ID;
    }
    const hasRecord = buffer.blankBytes === 0 && buffer.id !== NO_ID && buffer.id < this.geometry.firstHostId;
    buffer.lost = hasRecord && getUint(data, this.mainSumOffset, 2) !== this.mainSum(data) ? -1 : 0;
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

  private headerSum(data: Uint8Array): number {
    return crc32(data, this.hostBlankBytes, this.headerSumOffset) & 0xffff;
  }

  private mainSum(data: Uint8Array): number {
    return crc32(data, 0, this.geometry.pageBytes) & 0xffff;
  }
}

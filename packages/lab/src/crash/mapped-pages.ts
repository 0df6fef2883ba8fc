import type { Ftl } from "@nandlab/ftl";
import type { BlockDevice } from "../stack/disk.js";
import type { PageSpy } from "./page-spy.js";

/** An FTL that carries no payload, made to read as if it did: FFh where it fetches a page from flash, and else zeros. */
export class MappedPages implements BlockDevice {
  readonly sizeBytes: number;
  readonly pageBytes: number;

  constructor(
    private readonly ftl: Ftl,
    private readonly spy: PageSpy,
  ) {
    this.sizeBytes = ftl.sizeBytes;
    this.pageBytes = ftl.pageBytes;
  }

  /** Whole pages only. */
  read(offsetBytes: number, target: Uint8Array, lengthBytes: number): void {
    for (let done = 0; done < lengthBytes; done += this.pageBytes) {
      const before = this.spy.bareReads;
      this.ftl.read(offsetBytes + done, target, this.pageBytes);
      target.fill(this.spy.bareReads > before ? 0xff : 0, done, done + this.pageBytes);
    }
  }

  write(offsetBytes: number, source: Uint8Array, lengthBytes: number): void {
    this.ftl.write(offsetBytes, source, lengthBytes);
  }

  trim(offsetBytes: number, lengthBytes: number): void {
    this.ftl.trim(offsetBytes, lengthBytes);
  }
}

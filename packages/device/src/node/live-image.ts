import { closeSync, fdatasyncSync, fstatSync, ftruncateSync, readSync, statSync, writeSync } from "node:fs";
import { DeviceError } from "../errors.js";
import { ChipChanges, LASTING_PARTS } from "../image/chip-changes.js";
import { announceJournal, MAX_IMAGE_BYTES } from "../image/envelope.js";
import { CRC_BYTES, lastCrc, MARK_BYTES, RECORD_OVERHEAD_BYTES, sealMark, sealRecord } from "../image/journal.js";
import type { ImageWriter } from "../image/stream.js";
import type { NandChip } from "../nand-chip.js";
import { onFile, replaceFile, swapFile, syncFolderOf, targetOf } from "./files.js";
import { requireUnlocked } from "./image-lock.js";

/** So that a nearly empty chip is not rewritten every few flushes. */
const MIN_JOURNAL_BYTES = 4 << 20;

/** The file that the last rewrite made. */
interface OwnFile {
  readonly descriptor: number;
  readonly bodyCrc: number;
  readonly markAt: number;
  /** The length that it may grow to. It is 0 until the file's name is on the disk too. */
  limitBytes: number;
  lengthBytes: number;
  /** The checksum that the next record carries on from. */
  chainCrc: number;
  /** The checksum that the file ends with, which follows from all that it holds. */
  endCrc: number;
}

function writeAt(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  }
}

/**
 * An image file that follows a chip while it works. Whatever stops the process or the host, the file holds the chip as
 * it was at the last `flush` that returned, or at a later one. Call `lockImage` before the chip is loaded.
 */
export class LiveImage {
  private readonly target: string;
  private readonly changes: ChipChanges;
  private file: OwnFile | undefined;
  private isClosed = false;

  /** Writes nothing yet. The first `flush` replaces whatever is at `path`. */
  constructor(
    private readonly path: string,
    private readonly chip: NandChip,
  ) {
    this.target = onFile(path, "write", () => targetOf(path));
    this.changes = new ChipChanges(chip[LASTING_PARTS]);
  }

  /**
   * Returns when the chip's state is on the disk. It appends what has changed, and rewrites the image once the changes
   * outweigh it, or if it has gone. If it throws, earlier flushes still hold, and the next one makes up for it.
   */
  flush(): void {
    onFile(this.path, "write", () => {
      if (this.isClosed) throw new DeviceError("file-access", "the live image is closed");
      const file = this.fileInPlace();
      const record = file && this.changes.record();
      const addedBytes = record ? record.length + RECORD_OVERHEAD_BYTES : 0;
      if (file === undefined || file.lengthBytes + addedBytes > file.limitBytes) this.rewrite();
      else if (record) this.append(file, record);
      else return;
      this.changes.forget();
    });
  }

  /** Leaves an ordinary image of the chip as it is now. If that fails, the file stays as the last flush left it. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.changes.stop();
    try {
      onFile(this.path, "write", () => replaceFile(this.target, [this.chip.save()], () => this.requireReplaceable()));
    } finally {
      if (this.file) closeSync(this.file.descriptor);
    }
  }

  /** Undefined if there is none yet, or it was deleted or renamed. Throws if other contents have taken its place. */
  private fileInPlace(): OwnFile | undefined {
    const { file } = this;
    const named = statSync(this.target, { bigint: true, throwIfNoEntry: false });
    if (file === undefined || named === undefined) return undefined;
    const own = fstatSync(file.descriptor, { bigint: true });
    const end = new Uint8Array(CRC_BYTES);
    const isWhole = readSync(file.descriptor, end, 0, CRC_BYTES, file.lengthBytes - CRC_BYTES) === CRC_BYTES;
    if (named.dev === own.dev && named.ino === own.ino && isWhole && lastCrc(end) === file.endCrc) return file;
    const cause = "the image was replaced while in use, and the new file is left alone";
    throw new DeviceError("image-replaced", `${cause}: the chip can be saved only once that is moved away`);
  }

  private requireReplaceable(): void {
    requireUnlocked(this.target);
    this.fileInPlace();
  }

  private rewrite(): void {
    const image = this.chip.save();
    const bodyCrc = announceJournal(image);
    const lengthBytes = image.length + MARK_BYTES;
    const mark = sealMark(lengthBytes, bodyCrc);
    const descriptor = swapFile(this.target, [image, mark], () => this.requireReplaceable());
    const old = this.file;
    const ends = { lengthBytes, chainCrc: bodyCrc, endCrc: lastCrc(mark) };
    this.file = { descriptor, bodyCrc, markAt: image.length, limitBytes: 0, ...ends };
    if (old) closeSync(old.descriptor);
    syncFolderOf(this.target);
    this.file.limitBytes = Math.min(lengthBytes + Math.max(lengthBytes, MIN_JOURNAL_BYTES), MAX_IMAGE_BYTES);
  }

  private append(file: OwnFile, changes: ImageWriter): void {
    const { descriptor, lengthBytes } = file;
    const record = sealRecord(changes, file.chainCrc);
    try {
      writeAt(descriptor, record, lengthBytes);
      fdatasyncSync(descriptor);
    } catch (error) {
      // After a failed sync the system may take the pages for written. The next record must not build on them.
      ftruncateSync(descriptor, lengthBytes);
      throw error;
    }
    // The sync takes long enough for the file to be written over meanwhile.
    this.fileInPlace();
    // The mark needs no sync of its own: it never runs ahead of the disk, and records past it are read too.
    writeAt(descriptor, sealMark(lengthBytes + record.length, file.bodyCrc), file.markAt);
    file.lengthBytes += record.length;
    file.chainCrc = file.endCrc = lastCrc(record);
  }
}

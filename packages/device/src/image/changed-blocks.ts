import type { ImageReader, ImageWriter } from "./stream.js";

interface BlockChange {
  /** If so, `pages` are all that the block holds. */
  erased: boolean;
  readonly pages: Set<number>;
}

/** The blocks and pages of one array that differ from its image. */
export class ChangedBlocks {
  readonly blocks = new Map<number, BlockChange>();

  /** The block's counts have changed. */
  noteBlock(block: number): BlockChange {
    let change = this.blocks.get(block);
    if (change === undefined) {
      change = { erased: false, pages: new Set() };
      this.blocks.set(block, change);
    }
    return change;
  }

  notePage(block: number, page: number): void {
    this.noteBlock(block).pages.add(page);
  }

  noteErase(block: number): void {
    const change = this.noteBlock(block);
    change.erased = true;
    change.pages.clear();
  }

  save(writer: ImageWriter): void {
    writer.uint32(this.blocks.size);
    for (const [block, { erased, pages }] of this.blocks) {
      for (const value of [block, erased ? 1 : 0, pages.size]) writer.uint32(value);
      for (const page of pages) writer.uint32(page);
    }
  }

  static load(reader: ImageReader, geometry: { blocks: number; pagesPerBlock: number }): ChangedBlocks {
    const changes = new ChangedBlocks();
    for (let blocksLeft = reader.uint32(); blocksLeft > 0; blocksLeft--) {
      const change = changes.noteBlock(reader.below(geometry.blocks));
      change.erased = reader.below(2) === 1;
      for (let left = reader.uint32(); left > 0; left--) change.pages.add(reader.below(geometry.pagesPerBlock));
    }
    return changes;
  }
}

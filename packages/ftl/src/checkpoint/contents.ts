// What a checkpoint's records say, written and read side by side. The first says all, and each later one what changed.
import type { Locator } from "../bad-bytes/steering.js";
import type { Flash } from "../flash.js";
import { type Head, Phase } from "../log/head.js";
import type { BlockTable } from "../space/block-table.js";
import type { PageMap } from "../space/page-map.js";
import { getMap, getMapChanges, putMap, putMapChanges } from "./map-stream.js";
import type { Sink, StreamReader } from "./stream.js";

export interface Stop {
  /**
   * The block whose erase voids the checkpoint. The anchor's: nothing is kept of it. Another: the checkpoint is kept,
   * and gets a mark too. `NO_BLOCK`: it only gets the mark.
   */
  readonly seal: number;
  /** In a row, this one included. */
  readonly cleanStops: number;
}

/** An open block, with the summary's entries so far: an id and a sequence delta for each page. */
export interface OpenBlock {
  readonly block: number;
  readonly entries: readonly number[];
}

export interface Contents {
  readonly flash: Flash;
  readonly map: PageMap;
  readonly heads: readonly Head[];
}

type Column = Uint8Array | Uint32Array | Float64Array;

function columnsOf(blocks: BlockTable): Column[] {
  const { state, flags, stream, eraseCount, readsSinceErase, correctedBits, openedAt } = blocks;
  return [state, flags, stream, eraseCount, readsSinceErase, correctedBits, openedAt];
}

/** The tables as a checkpoint's records left them. The map keeps track of its own changes. */
export class Baseline {
  readonly defects: number;
  private readonly now: Column[];
  private readonly saved: Column[];

  constructor(
    private readonly flash: Flash,
    private readonly open: readonly OpenBlock[],
  ) {
    this.defects = flash.defects.entries.length;
    this.now = [flash.blocks.eraseCount, flash.blocks.readsRecorded, ...columnsOf(flash.blocks)];
    this.saved = this.now.map((column) => column.slice());
  }

  get ramBytes(): number {
    return this.saved.reduce((sum, column) => sum + column.byteLength, 0);
  }

  hasChanged(block: number): boolean {
    return this.now.some((column, index) => column[block] !== this.saved[index][block]);
  }

  /** The pages of an open block whose entries are on flash already. */
  pagesKnown(block: number): number {
    if (this.flash.blocks.eraseCount[block] !== this.saved[0][block]) return 0;
    return (this.open.find((other) => other.block === block)?.entries.length ?? 0) / 2;
  }
}

/** Version 1 ends with the open blocks. */
export function putFirstRecord(
  sink: Sink,
  { flash, map, heads }: Contents,
  blocks: readonly number[],
  stop: Stop,
): void {
  putList(sink, blocks.slice(1));
  for (let block = 0; block < flash.blocks.count; block++) putBlock(sink, flash, block);
  putTables(sink, flash, 0);
  putMap(sink, map);
  putHeads(sink, heads, undefined);
  for (const reads of flash.blocks.readsRecorded) sink.put(reads);
  putEnd(sink, flash, stop);
}

/** The list of blocks has been read. `stop` is undefined in version 1. */
export function getFirstRecord(
  source: StreamReader,
  { flash, map }: Omit<Contents, "heads">,
  version: number,
): { open: OpenBlock[]; stop: Stop | undefined } {
  const { count, readsRecorded } = flash.blocks;
  for (let block = 0; block < count; block++) getBlock(source, flash, block);
  getTables(source, flash);
  getMap(source, map);
  const open = getHeads(source, undefined);
  if (version === 1) return { open, stop: undefined };
  for (let block = 0; block < count; block++) readsRecorded[block] = source.get();
  return { open, stop: getEnd(source, flash) };
}

export function putChanges(sink: Sink, { flash, map, heads }: Contents, baseline: Baseline, stop: Stop): void {
  for (let block = 0; block < flash.blocks.count; block++) {
    if (!baseline.hasChanged(block)) continue;
    sink.put(block + 1);
    putBlock(sink, flash, block);
    sink.put(flash.blocks.readsRecorded[block]);
  }
  sink.put(0);
  putTables(sink, flash, baseline.defects);
  putMapChanges(sink, map);
  putHeads(sink, heads, baseline);
  putEnd(sink, flash, stop);
}

export function getChanges(
  source: StreamReader,
  { flash, map }: Omit<Contents, "heads">,
  openBefore: readonly OpenBlock[],
): { open: OpenBlock[]; stop: Stop } {
  for (let block = source.get() - 1; block >= 0; block = source.get() - 1) {
    getBlock(source, flash, block);
    flash.blocks.readsRecorded[block] = source.get();
  }
  getTables(source, flash);
  getMapChanges(source, map);
  return { open: getHeads(source, openBefore), stop: getEnd(source, flash) };
}

function putList(sink: Sink, values: readonly number[]): void {
  sink.put(values.length);
  for (const value of values) sink.put(value);
}

function getList(source: StreamReader): number[] {
  return Array.from({ length: source.get() }, () => source.get());
}

function putLocator(sink: Sink, { page, column }: Locator): void {
  sink.put(page);
  sink.put(column);
}

function getLocator(source: StreamReader): Locator {
  return { page: source.get(), column: source.get() };
}

function putBlock(sink: Sink, { blocks, steering }: Flash, block: number): void {
  const locators = steering.locatorsOf(block);
  for (const column of columnsOf(blocks)) sink.put(column[block]);
  sink.put(locators.length);
  for (const locator of locators) putLocator(sink, locator);
}

function getBlock(source: StreamReader, { blocks, steering }: Flash, block: number): void {
  for (const column of columnsOf(blocks)) column[block] = source.get();
  const locators = Array.from({ length: source.get() }, () => getLocator(source));
  steering.set(block, locators);
}

function putTables(sink: Sink, { defects, changes }: Flash, firstDefect: number): void {
  sink.put(defects.entries.length - firstDefect);
  for (const defect of defects.entries.slice(firstDefect)) {
    sink.put(defect.owner);
    putLocator(sink, defect);
  }
  putList(sink, [...changes.pages]);
}

function getTables(source: StreamReader, { defects, changes }: Flash): void {
  for (let left = source.get(); left > 0; left--) defects.add({ owner: source.get(), ...getLocator(source) });
  changes.pages.clear();
  for (const id of getList(source)) changes.pages.add(id);
}

function putHeads(sink: Sink, heads: readonly Head[], baseline: Baseline | undefined): void {
  const open = heads.filter((head) => head.phase !== Phase.IDLE);
  sink.put(open.length);
  for (const { block, nextPage, summary } of open) {
    const known = baseline?.pagesKnown(block) ?? 0;
    sink.put(block);
    sink.put(nextPage);
    if (baseline !== undefined) sink.put(known);
    for (let page = known; page < nextPage; page++) {
      sink.put(summary.ids[page]);
      sink.put(summary.deltas[page]);
    }
  }
}

function getHeads(source: StreamReader, before: readonly OpenBlock[] | undefined): OpenBlock[] {
  return Array.from({ length: source.get() }, () => {
    const [block, pages] = [source.get(), source.get()];
    const known = before === undefined ? 0 : source.get();
    const entries = before?.find((open) => open.block === block)?.entries.slice(0, 2 * known) ?? [];
    while (entries.length < 2 * pages) entries.push(source.get());
    return { block, entries };
  });
}

function putEnd(sink: Sink, { notes }: Flash, { seal, cleanStops }: Stop): void {
  putList(sink, notes.values);
  sink.put(seal + 1);
  sink.put(cleanStops);
}

function getEnd(source: StreamReader, { notes }: Flash): Stop {
  notes.values = getList(source);
  return { seal: source.get() - 1, cleanStops: source.get() };
}

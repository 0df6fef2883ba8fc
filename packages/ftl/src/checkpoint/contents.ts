// What a checkpoint says, written and read side by side.
import type { Locator } from "../bad-bytes/steering.js";
import type { Engine } from "../engine.js";
import type { Flash } from "../flash.js";
import { Phase } from "../log/head.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import { PageMap } from "../space/page-map.js";
import type { Sink, StreamReader } from "./stream.js";

/** A map token above these is an address plus `ADDRESS`. The other two are followed by the length of their run. */
const Token = { UNMAPPED_RUN: 0, ASCENDING_RUN: 1, ADDRESS: 2 } as const;

/** Everything but the open blocks, which a mount restores once the engine stands. */
export function putTables(sink: Sink, { flash, space }: Engine): void {
  const { blocks, steering, defects, changes } = flash;
  for (let block = 0; block < blocks.count; block++) {
    const locators = steering.locatorsOf(block);
    sink.put(blocks.state[block]);
    sink.put(blocks.flags[block]);
    sink.put(blocks.stream[block]);
    sink.put(blocks.eraseCount[block]);
    sink.put(blocks.readsSinceErase[block]);
    sink.put(blocks.correctedBits[block]);
    sink.put(blocks.openedAt[block]);
    sink.put(locators.length);
    for (const locator of locators) putLocator(sink, locator);
  }
  sink.put(defects.entries.length);
  for (const defect of defects.entries) {
    sink.put(defect.owner);
    putLocator(sink, defect);
  }
  sink.put(changes.pages.size);
  for (const id of changes.pages) sink.put(id);
  putMap(sink, space.map);
}

export function getTables(source: StreamReader, flash: Flash): PageMap {
  const { blocks, steering, defects, changes, moves } = flash;
  for (let block = 0; block < blocks.count; block++) {
    const state = source.get();
    const flags = source.get();
    // A move that was under way is not taken up again: its block goes back among the candidates.
    blocks.state[block] = state === BlockState.DRAINING ? BlockState.CLOSED : state;
    if (state === BlockState.WAITING) blocks.state[block] = BlockState.FREE;
    blocks.flags[block] = flags & ~BlockFlag.MOVE_QUEUED;
    if (flags & BlockFlag.MOVE_QUEUED) moves.refresh(block);
    blocks.stream[block] = source.get();
    blocks.eraseCount[block] = source.get();
    blocks.readsSinceErase[block] = source.get();
    blocks.correctedBits[block] = source.get();
    blocks.openedAt[block] = source.get();
    const locators = source.get();
    if (locators > 0)
      steering.set(
        block,
        Array.from({ length: locators }, () => getLocator(source)),
      );
  }
  for (let left = source.get(); left > 0; left--) defects.add({ owner: source.get(), ...getLocator(source) });
  for (let left = source.get(); left > 0; left--) changes.pages.add(source.get());
  return getMap(source, new PageMap(flash.geometry));
}

export function putHeads(sink: Sink, { log }: Engine): void {
  const open = log.heads.filter((head) => head.phase !== Phase.IDLE);
  sink.put(open.length);
  for (const { block, nextPage, summary } of open) {
    sink.put(block);
    sink.put(nextPage);
    for (let page = 0; page < nextPage; page++) {
      sink.put(summary.ids[page]);
      sink.put(summary.deltas[page]);
    }
  }
}

export function getHeads(source: StreamReader, { log, flash }: Engine): void {
  const { blocks, geometry, steering } = flash;
  for (let left = source.get(); left > 0; left--) {
    const block = source.get();
    const head = log.head(blocks.stream[block], geometry.dieOf(block));
    head.block = block;
    head.nextPage = source.get();
    head.phase = head.nextPage === geometry.dataPagesPerBlock ? Phase.FULL : Phase.FILLING;
    head.summary.openedAt = blocks.openedAt[block];
    head.summary.locators = steering.locatorsOf(block);
    for (let page = 0; page < head.nextPage; page++) {
      head.summary.ids[page] = source.get();
      head.summary.deltas[page] = source.get();
    }
  }
}

function putLocator(sink: Sink, { page, column }: Locator): void {
  sink.put(page);
  sink.put(column);
}

function getLocator(source: StreamReader): Locator {
  return { page: source.get(), column: source.get() };
}

function putMap(sink: Sink, map: PageMap): void {
  sink.put(map.end);
  for (let id = 0; id < map.end; ) {
    const mapped = map.nextMapped(id);
    if (mapped > id) {
      sink.put(Token.UNMAPPED_RUN);
      sink.put(mapped - id);
      id = mapped;
      continue;
    }
    const address = map.addressOf(id++);
    sink.put(Token.ADDRESS + address);
    let run = 0;
    while (id + run < map.end && map.addressOf(id + run) === address + 1 + run) run++;
    if (run === 0) continue;
    sink.put(Token.ASCENDING_RUN);
    sink.put(run);
    id += run;
  }
}

function getMap(source: StreamReader, map: PageMap): PageMap {
  const end = source.get();
  let address = 0;
  for (let id = 0; id < end; ) {
    const token = source.get();
    if (token === Token.UNMAPPED_RUN) {
      id += source.get();
    } else if (token === Token.ASCENDING_RUN) {
      for (let run = source.get(); run > 0; run--) map.set(id++, ++address);
    } else {
      address = token - Token.ADDRESS;
      map.set(id++, address);
    }
  }
  return map;
}

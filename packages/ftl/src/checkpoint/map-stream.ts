// The map in a checkpoint.
import { type PageMap, UNMAPPED } from "../space/page-map.js";
import type { Sink, StreamReader } from "./stream.js";

/** A map token above these is an address plus `ADDRESS`. The other two are followed by the length of their run. */
const Token = { UNMAPPED_RUN: 0, ASCENDING_RUN: 1, ADDRESS: 2 } as const;

export function putMap(sink: Sink, map: PageMap): void {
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

export function getMap(source: StreamReader, map: PageMap): void {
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
}

/** For each id that changed: its distance from the one before, and its address plus 1. A distance of 0 ends them. */
export function putMapChanges(sink: Sink, map: PageMap): void {
  for (let last = -1, id = map.nextChanged(0); id < map.end; last = id, id = map.nextChanged(id + 1)) {
    sink.put(id - last);
    sink.put(map.addressOf(id) + 1);
  }
  sink.put(0);
}

export function getMapChanges(source: StreamReader, map: PageMap): void {
  const changes: [id: number, address: number][] = [];
  for (let id = -1, distance = source.get(); distance > 0; distance = source.get()) {
    id += distance;
    changes.push([id, source.get() - 1]);
  }
  // One id may have taken the address that another had, so all let go first.
  for (const [id] of changes) map.set(id, UNMAPPED);
  for (const [id, address] of changes) map.set(id, address);
}

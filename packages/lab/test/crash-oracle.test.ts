import { FtlError } from "@nandlab/ftl";
import { expect, test } from "vitest";
import { Oracle } from "../src/crash/oracle.js";

const PAGE = 2048;

/** A disk in RAM whose bytes the test puts back or damages, as a faulty FTL would. Page 1 holds a synced write. */
function setUp() {
  const bytes = Buffer.alloc(4 * PAGE);
  const disk = {
    sizeBytes: bytes.length,
    pageBytes: PAGE,
    unreadable: [] as number[],
    read(offset, target, length) {
      bytes.copy(target, 0, offset, offset + length);
      if (this.unreadable.length > 0) throw new FtlError("unreadable", "lost", this.unreadable);
    },
    write: (offset, source, length) => bytes.set(source.subarray(0, length), offset),
    trim: (offset, length) => void bytes.fill(0, offset, offset + length),
  };
  const oracle = new Oracle(disk, 1, 4);
  oracle.write(disk, 0, 16);
  oracle.noteSynced();
  const verdict = () => {
    oracle.check(disk, 0, 4);
    return { lost: oracle.counts.lost, corrupt: oracle.counts.corrupt };
  };
  return { bytes, disk, oracle, verdict, synced: Buffer.from(bytes) };
}

const CLEAN = { lost: 0, corrupt: 0 };

test.each([0, 1, 2, 3])("after a cut a page may be in any state since the last sync: state %i", (index) => {
  const { bytes, disk, oracle, verdict, synced } = setUp();
  const changes = [() => oracle.write(disk, 4, 4), () => oracle.trim(disk, 5, 1), () => oracle.write(disk, 6, 2, true)];
  const states = [synced];
  for (const change of changes) {
    change();
    states.push(Buffer.from(bytes));
  }
  oracle.noteCut();
  bytes.set(states[index]);
  expect(verdict()).toEqual(CLEAN);
  expect(oracle.doubts).toEqual(index === 3 ? { new: 1, old: 0 } : { new: 0, old: 1 });
});

test.each(["write", "trim"] as const)("a synced %s that is undone is lost", (kind) => {
  const { bytes, disk, oracle, verdict, synced } = setUp();
  oracle[kind](disk, 4, 3);
  oracle.noteSynced();
  oracle.noteCut();
  bytes.set(synced);
  expect(verdict()).toEqual({ lost: 3, corrupt: 0 });
  expect(verdict()).toEqual({ lost: 3, corrupt: 0 });
});

test("without a cut, an unsynced write must read back", () => {
  const { bytes, disk, oracle, verdict, synced } = setUp();
  oracle.write(disk, 4, 4);
  bytes.set(synced);
  expect(verdict()).toEqual({ lost: 4, corrupt: 0 });
});

test.each(["old", "new"])("a page that came back %s may not change later, even through another cut", (first) => {
  const { bytes, disk, oracle, verdict, synced } = setUp();
  oracle.write(disk, 4, 4);
  const states = first === "old" ? [synced, Buffer.from(bytes)] : [Buffer.from(bytes), synced];
  oracle.noteCut();
  bytes.set(states[0]);
  expect(verdict()).toEqual(CLEAN);
  oracle.noteCut();
  bytes.set(states[1]);
  expect(verdict()).toEqual({ lost: 4, corrupt: 0 });
  expect(oracle.problems[0].message).toContain("showed after a recovery");
});

test("a page that is half old and half new is corrupt", () => {
  const { bytes, disk, oracle, verdict, synced } = setUp();
  oracle.write(disk, 4, 4);
  oracle.noteCut();
  synced.copy(bytes, PAGE, PAGE, PAGE + 1024);
  expect(verdict()).toEqual({ lost: 0, corrupt: 4 });
});

test("a flipped bit and another sector's data are corrupt, and an unreadable sector is lost, synced or not", () => {
  const { bytes, disk, oracle, verdict } = setUp();
  oracle.write(disk, 12, 4);
  oracle.noteCut();
  bytes[300] ^= 4;
  bytes.copyWithin(PAGE, 2 * PAGE, 2 * PAGE + 512);
  disk.unreadable = [3 * PAGE];
  expect(verdict()).toEqual({ lost: 1, corrupt: 2 });
  expect(oracle.problems.map(({ offsetBytes }) => offsetBytes)).toEqual([0, PAGE, 3 * PAGE]);
});

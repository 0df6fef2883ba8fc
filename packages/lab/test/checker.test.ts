import fc from "fast-check";
import { expect, test } from "vitest";
import { Checker } from "../src/run/checker.js";

const MIB = 1024 * 1024;

function setUp(options = {}) {
  const bytes = new Uint8Array(5 * MIB);
  const disk = {
    sizeBytes: bytes.length,
    pageBytes: 2048,
    read: (offset, target, length) => target.set(bytes.subarray(offset, offset + length)),
    write: (offset, source, length) => bytes.set(source.subarray(0, length), offset),
    trim: (offset, length) => void bytes.fill(0, offset, offset + length),
  };
  return { bytes, disk, checker: new Checker(disk, { seed: 1, payload: true, startsBlank: true, ...options }) };
}

test("a true disk passes any sequence of writes, trims and reads, and all that was touched is listed", () => {
  const sectors = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 5000 }));
  const steps = fc.array(fc.tuple(fc.constantFrom("write", "trim", "read"), fc.nat(5000), sectors), { maxLength: 12 });
  const property = fc.property(steps, (requests) => {
    const { checker } = setUp();
    const touched = new Set();
    let read = 0;
    for (const [kind, sector, count] of requests) {
      checker[kind](sector * 512, count * 512);
      if (kind === "read") read += count;
      else for (let index = 0; index < count; index++) touched.add(sector + index);
    }
    for (const range of checker.touchedRanges()) checker.read(range.offsetBytes, range.lengthBytes);
    expect(checker.counts).toMatchObject({ checked: read + touched.size, mismatches: 0, unknown: 0 });
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("one wrong bit is caught, wherever in the sector it is", () => {
  const { bytes, checker } = setUp();
  checker.write(0, 2048);
  for (let index = 0; index < 512; index++) {
    bytes[1024 + index] ^= 1 << (index % 8);
    checker.read(0, 2048);
    bytes[1024 + index] ^= 1 << (index % 8);
  }
  expect(checker.counts).toMatchObject({ checked: 2048, mismatches: 512 });
  expect(checker.counts.problems[0]).toEqual({ offsetBytes: 1024, found: "damaged data" });
});

test("stale, misplaced, lost and resurrected sectors are each caught and named", () => {
  const { bytes, checker } = setUp();
  checker.write(0, 4096);
  const old = bytes.slice(0, 4096);
  checker.write(0, 4096);
  checker.trim(3584, 512);
  bytes.set(old.subarray(0, 512), 0);
  bytes.copyWithin(512, 2048, 2560);
  bytes.fill(0, 1024, 1536);
  bytes.set(old.subarray(3584), 3584);
  bytes[4096] = 1;
  checker.read(0, 8192);
  expect(checker.counts.problems.map(({ offsetBytes, found }) => `${offsetBytes} ${found}`)).toEqual([
    "0 older data",
    "512 the data of offset 2048",
    "1024 zeros",
    "3584 older data",
    "4096 damaged data",
  ]);
});

test("a sector whose second half is any older version is caught", () => {
  const { bytes, checker } = setUp();
  const halves = Array.from({ length: 600 }, () => {
    checker.write(0, 512);
    return bytes.slice(256, 512);
  });
  for (const half of halves) {
    bytes.set(half, 256);
    checker.read(0, 512);
  }
  expect(checker.counts).toMatchObject({ checked: 600, mismatches: 599 });
});

test("another seed writes other data, and its bits are evenly mixed", () => {
  const [one, two] = [1, 2].map((seed) => setUp({ seed }));
  for (const { checker } of [one, two]) checker.write(0, 65_536);
  expect(one.bytes.subarray(0, 512)).not.toEqual(two.bytes.subarray(0, 512));
  const ones = one.bytes
    .subarray(0, 65_536)
    .reduce((sum, byte) => sum + byte.toString(2).replaceAll("0", "").length, 0);
  expect(ones / (65_536 * 8)).toBeCloseTo(0.5, 1);
});

test("sectors from before a resumed run, and those of a failed write, are unknown and not counted as checked", () => {
  const { bytes, disk, checker } = setUp({ startsBlank: false });
  bytes.fill(7);
  checker.write(0, 1024);
  disk.write = () => {
    throw new Error("read-only");
  };
  expect(() => checker.write(512, 512)).toThrow("read-only");
  checker.read(0, 2048);
  expect(checker.counts).toMatchObject({ checked: 1, unknown: 3, mismatches: 0 });
});

test("an unreadable sector is counted, and its neighbours are still checked", () => {
  const { bytes, disk, checker } = setUp();
  checker.write(0, 2048);
  bytes[1600] ^= 1;
  const { read } = disk;
  disk.read = (...request) => {
    read(...request);
    throw Object.assign(new Error("unreadable"), { code: "unreadable", offsets: [512] });
  };
  checker.read(0, 2048);
  expect(checker.counts).toMatchObject({ checked: 3, unreadable: 1, mismatches: 1 });
});

import { expect, test } from "vitest";
import { SectorCode } from "../src/index.js";
import { flip, hex, seeded } from "./support.js";

function written(sectorBytes, crcBytes, strength) {
  const checkBytes = SectorCode.checkBytes(sectorBytes, crcBytes, strength);
  const checkOffset = 2 * sectorBytes;
  const code = new SectorCode({ sectors: 2, sectorBytes, dataOffset: 0, checkOffset, crcBytes, strength });
  const random = seeded(sectorBytes + strength);
  const page = random.bytes(checkOffset + 2 * checkBytes);
  code.encode(page);
  const columns = [...page.keys()].filter(
    (c) => (c >= sectorBytes && c < checkOffset) || c >= checkOffset + checkBytes,
  );
  const strays = (count) => random.distinct(count, 8 * sectorBytes).map((bit) => 8 * sectorBytes + bit);
  return { code, page, random, columns, strays };
}

test("one wholly wrong byte is found wherever it is, in the data or the check bytes", () => {
  const { code, page, columns } = written(512, 4, 4);
  for (const column of columns) {
    const read = page.slice();
    read[column] ^= [0xff, 0xf8, 0xee, 0xfd][column & 3];
    expect(code.rescueByte(read, 1)).toBe(column);
    expect(Buffer.compare(read, page)).toBe(0);
  }
});

test.each([3, 4, 8])("at t = %i a byte of any wrong value is rescued beside t - 3 other wrong bits", (strength) => {
  const { code, page, strays } = written(512, 4, strength);
  for (let pattern = 1; pattern < 256; pattern++) {
    const read = flip(page.slice(), strays(strength - 3));
    read[512 + pattern] ^= pattern;
    if (code.decode(read) !== 0) expect(code.rescueByte(read, 1)).toBe(512 + pattern);
    expect(Buffer.compare(read, page)).toBe(0);
  }
});

test.each([
  [512, 4, 4, 2],
  [512, 2, 4, 2],
  [10, 2, 4, 0],
  [512, 4, 1, 0],
])("two known columns are rescued: %i bytes, CRC of %i, t = %i, %i more bits", (bytes, crcBytes, strength, more) => {
  const { code, page, random, columns, strays } = written(bytes, crcBytes, strength);
  for (let round = 0; round < 200; round++) {
    const suspects = random.distinct(2, columns.length).map((i) => columns[i]);
    const read = flip(page.slice(), strays(more));
    for (const column of suspects) read[column] = random.below(256);
    expect(code.rescueColumns(read, 1, [0, ...suspects])).toBe(true);
    expect(Buffer.compare(read, page)).toBe(0);
  }
});

test.each([
  [512, 4, 4],
  [512, 2, 2],
  [10, 2, 1],
])("a known column among %i bytes with a CRC of %i may come with %i other wrong bits, no more", (bytes, crc, more) => {
  const { code, page } = written(bytes, crc, 4);
  const column = bytes + 9;
  const damaged = (count) => {
    const read = flip(
      page.slice(),
      [1, 12, 23, 34, 45].slice(0, count).map((bit) => 8 * bytes + bit),
    );
    read[column] ^= 0x5b;
    return read;
  };
  const read = damaged(more);
  expect(code.rescueColumns(read, 1, [column, column])).toBe(true);
  expect(hex(read)).toBe(hex(page));
  expect(code.rescueColumns(damaged(more + 1), 1, [column])).toBe(false);
});

test("garbage is not rescued and stays as it was read", () => {
  for (const [bytes, crcBytes, strength] of [
    [512, 4, 4],
    [10, 2, 4],
    [10, 2, 2],
  ]) {
    const { code, page, random } = written(bytes, crcBytes, strength);
    for (let round = 0; round < 50; round++) {
      const read = random.bytes(page.length);
      const before = hex(read);
      expect([code.rescueByte(read, 1), code.rescueColumns(read, 1, [bytes, bytes + 1])]).toEqual([-1, false]);
      expect(hex(read)).toBe(before);
    }
  }
});

test("a code too weak to tell a rescue from luck does not try", () => {
  const { code, page } = written(10, 2, 1);
  page[12] ^= 0xff;
  expect([code.rescueByte(page, 1), code.rescueColumns(page, 1, [12])]).toEqual([-1, false]);
});

test("three suspects in one sector are too many", () => {
  const { code, page } = written(512, 4, 4);
  page[600] ^= 0xff;
  expect(code.rescueColumns(page, 1, [600, 601, 602])).toBe(false);
});

import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { crc32 } from "../src/index.js";

test("the CRC of any range is the one that gzip stores", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 300, size: "max" }), fc.nat(), fc.nat(), (bytes, a, b) => {
    const [start, end] = [a % (bytes.length + 1), b % (bytes.length + 1)].sort((x, y) => x - y);
    const zipped = gzipSync(bytes.subarray(start, end));
    expect(crc32(bytes, start, end)).toBe(zipped.readUInt32LE(zipped.length - 8));
  });
  fc.assert(property, { seed: 1 });
});

test("a range outside the bytes is refused", () => {
  expect(() => crc32(new Uint8Array(4), 2, 5)).toThrow(/2 to 5 does not lie within 4 bytes/);
});

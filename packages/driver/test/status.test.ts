import { NandDriver } from "@nandlab/driver";
import { describe, expect, test } from "vitest";

const description = {
  pageBytes: 1024,
  spareBytes: 32,
  pagesPerBlock: 8,
  blocks: 8,
  cacheProgram: "across-blocks",
  restoreFlags: true,
};

/** A chip that is well until `show` fixes its status for good. */
function scripted(wait, changes = {}) {
  let [status, nowNs] = [0b1110_0000, 0];
  const idle = () => {};
  const bus = {
    ...{ select: idle, command: idle, address: idle, write: idle, writeProtect: idle },
    read: (target, start, count) => target.fill(status, start, start + count),
    waitReady: () => (status & 0b0100_0000) > 0,
    delay: (ns) => {
      nowNs += ns;
    },
    now: () => nowNs,
  };
  const driver = new NandDriver(bus, { description: { ...description, ...changes }, dies: 1, wait });
  const pages = [0, 1].map((page) => ({ die: 0, block: 1, page, data: new Uint8Array(1056) }));
  const show = (byte) => {
    status = byte;
  };
  return { driver, pages, show };
}

const outcomes = (works) => works.map(({ outcome }) => outcome).join(" ");

function twoPages({ driver, pages, show }, submitSecond) {
  driver.submitProgram(pages[0]);
  show(0b1100_0000);
  driver[submitSecond](pages[1]);
}

// Each table reads from the top, bit 7 first, and the first row that fits gives what the driver must conclude.
const DEAD = [
  ["00000000", "dead-bus"],
  ["11111111", "dead-bus"],
];
const UNTIL_CACHE_READY = [...DEAD, [".0......", "timeout"], ["0.......", "write-protected"]];
const UNTIL_ARRAY_READY = [...DEAD, [".0......", "timeout"], ["..0.....", "timeout"], ["0.......", "write-protected"]];
const BOTH_BITS = [
  ["......00", "ok ok"],
  ["......01", "ok failed"],
  ["......10", "failed ok"],
  ["......11", "failed failed"],
];
const BIT_0 = [
  [".......0", "ok"],
  [".......1", "failed"],
];

const PHASES = [
  {
    phase: "after the first page of a run",
    table: [...UNTIL_CACHE_READY, ["..0.....", "pending"], ...BIT_0],
    before: ({ driver, pages }) => driver.submitProgram(pages[0]),
    after: ({ driver, pages }) => driver.waitUntilAccepting(0) ?? pages[0].outcome,
  },
  {
    phase: "after a later page",
    table: [...UNTIL_CACHE_READY, ["..0...0.", "ok pending"], ["..0...1.", "failed pending"], ...BOTH_BITS],
    before: (chip) => twoPages(chip, "submitProgram"),
    after: ({ driver, pages }) => driver.waitUntilAccepting(0) ?? outcomes(pages),
  },
  {
    phase: "while draining a run that ended with 15h",
    table: [...UNTIL_ARRAY_READY, ...BIT_0],
    before: (chip) => twoPages(chip, "submitProgram") ?? chip.driver.waitUntilAccepting(0),
    after: ({ driver, pages }) => driver.drain(0) ?? pages[1].outcome,
  },
  {
    phase: "after a run that ended with 10h",
    table: [...UNTIL_ARRAY_READY, ...BOTH_BITS],
    before: (chip) => twoPages(chip, "submitLastProgram"),
    after: ({ driver, pages }) => driver.drain(0) ?? outcomes(pages),
  },
  {
    phase: "after a lone page",
    table: [...UNTIL_ARRAY_READY, ...BIT_0],
    before: ({ driver, pages }) => driver.submitLastProgram(pages[0]),
    after: ({ driver, pages }) => driver.drain(0) ?? pages[0].outcome,
  },
  {
    phase: "after an erase",
    table: [...UNTIL_ARRAY_READY, ...BIT_0],
    before: ({ driver, pages }) => driver.submitErase(pages[0]),
    after: ({ driver, pages }) => driver.drain(0) ?? pages[0].outcome,
  },
  {
    phase: "after a read",
    table: [...DEAD, [".0......", "timeout"], ["...00...", 0], ["...01...", 8], ["...10...", 16], ["...11...", 24]],
    before: () => {},
    after: ({ driver, pages }) => driver.read(0, 1, 0, pages[0].data),
  },
];

describe.each(["ready-pin", "poll"])("all 256 status bytes are understood (%s)", (wait) => {
  test.each(PHASES)("$phase", ({ table, before, after }) => {
    for (let byte = 0; byte < 256; byte++) {
      const bits = byte.toString(2).padStart(8, "0");
      const chip = scripted(wait);
      before(chip);
      chip.show(byte);
      let concluded: unknown;
      try {
        concluded = after(chip);
      } catch (error) {
        concluded = error.code;
      }
      expect(concluded, bits).toBe(table.find(([pattern]) => new RegExp(pattern).test(bits))[1]);
    }
  });
});

test.each([
  ["clean", 0b1110_0000, 0],
  ["slightly corrected", 0b1111_0000, 0],
  ["to be rewritten", 0b1110_1000, 0b1000],
  ["heavily corrected", 0b1111_1000, 0b1000],
  ["beyond correction", 0b1110_0001, 0b0001],
])("a read that the chip's own ECC finds %s says so, for each page of several too", (_, status, flags) => {
  const [own, plain] = [true, false].map((onDieEcc) =>
    scripted("poll", { restoreFlags: false, cacheRead: true, onDieEcc }),
  );
  const reads = [0, 1, 2].map((page) => ({ page, data: new Uint8Array(1056) }));
  for (const { show } of [own, plain]) show(status);
  own.driver.readPages(0, 1, reads);
  expect(reads.map(({ restore }) => restore)).toEqual([flags, flags, flags]);
  expect([own, plain].map(({ driver }) => driver.read(0, 1, 0, reads[0].data))).toEqual([flags, 0]);
});

import { builtInProfile } from "@nandlab/device";
import { expect, test } from "vitest";
import { Host, pattern } from "./host.js";

/** The distinct status bytes that polling sees, up to the first with all of `bits`. */
function pollUntil(host, bits) {
  const seen = [host.status()];
  while ((seen.at(-1) & bits) !== bits) seen.push(host.take(1)[0]);
  return [...new Set(seen)];
}

function fourPages(options) {
  const host = new Host({ blocks: 8, faults: [{ kind: "program-fail", block: 1, page: 1 }], ...options });
  const polls = [0, 1, 2, 3].map((page) => {
    host.load(1, page, pattern(2112, page), 0x15);
    return pollUntil(host, page === 3 ? 0x60 : 0x40);
  });
  expect(host.broken).toEqual([]);
  return polls;
}

test("Micron's four-page example, with a failure in page two, shows its Tables 2 to 5", () => {
  expect(fourPages({})).toEqual([
    [0x80, 0xc0],
    [0x80, 0xc0],
    [0x80, 0xc3],
    [0x83, 0xc0, 0xe0],
  ]);
});

test("junk fills bits 1 and 0 only while they are undefined", () => {
  const ends = new Set();
  for (let seed = 0; seed < 8; seed++) {
    const polls = fourPages({ junkStatus: true, seed });
    for (const seen of polls) expect(seen.filter((status) => status < 0xc0).sort()).toEqual([0x80, 0x81, 0x82, 0x83]);
    expect(polls.slice(1).map((seen) => seen.find((status) => status >= 0xc0) & 0xfe)).toEqual([0xc0, 0xc2, 0xc0]);
    expect(polls[3].at(-1)).toBe(0xe0);
    ends.add(polls[0].at(-1) & 0x02);
  }
  expect(ends.size, "bit 1 on a run's first page").toBe(2);
});

test("a run that ends with 10h stays busy to the end, then shows its last two results", () => {
  for (const [page, status] of [
    [0, 0xe2],
    [1, 0xe1],
  ]) {
    const host = new Host({ blocks: 8, faults: [{ kind: "program-fail", block: 0, page }] });
    host.load(0, 0, [1], 0x15).wait().load(0, 1, [2]);
    expect(pollUntil(host, 0x40).filter((seen) => seen & 0x60)).toEqual([status]);
  }
});

test("bit 1 is stale after a failure elsewhere, until a reset", () => {
  const host = new Host({ blocks: 8, faults: [{ kind: "program-fail", block: 0 }] });
  expect(host.program(0, 0, [0])).toBe(0xe1);
  expect(host.program(5, 0, [0])).toBe(0xe2);
  expect(host.cmd(0xff).wait().status()).toBe(0xe0);
});

test("one long status read follows the chip as it becomes ready", () => {
  const statuses = new Host({ blocks: 8 }).load(0, 0, [0], 0x15).cmd(0x70).take(11_000);
  expect([...new Set(statuses)]).toEqual([0x80, 0xc0, 0xe0]);
});

test("write protect shows in bit 7, and stops programs and erases", () => {
  const host = new Host({ blocks: 8 });
  host.program(0, 0, [7]);
  host.bus.writeProtect(true);
  expect([host.program(0, 1, [7]), host.erase(0)]).toEqual([0x60, 0x60]);
  expect([host.read(0, 0)[0], host.read(0, 1)[0]]).toEqual([7, 0xff]);
  expect(host.chip.counters).toMatchObject({ programs: 1, erases: 0, violations: 0 });
});

test("a restore flag follows its page through a cache read, on chips that have the flags", () => {
  for (const restoreFlags of [true, false]) {
    const profile = builtInProfile("mt29f2g08");
    profile.commands.restoreFlags = restoreFlags;
    profile.cells.restoreMarginMv = 600;
    const host = new Host({ profile, blocks: 8 });
    host.program(0, 0, pattern(2112));
    host.load(0, 1, pattern(2112)).cutAfter(240_000).open(0, 0);
    const flags = [0x31, 0x31, 0x3f].map((opcode) => host.cmd(opcode).wait().status() & 0x18);
    expect(flags).toEqual([0, restoreFlags ? 0x10 : 0, 0]);
  }
});

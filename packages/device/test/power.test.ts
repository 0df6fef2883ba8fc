import { expect, test } from "vitest";
import { blank, Host, pattern, TINY, wrongBits } from "./host.js";

const data = pattern(528);
const zeros = wrongBits(data, blank(528));
const POWER_LOST = expect.objectContaining({ name: "BusError", code: "power-lost" });
const torn = (share, seed = 1) => new Host({ ...TINY, seed }).load(0, 0, data).cutAfter(300_000 * share);

test("a cut program goes from untouched to complete as the cut comes later", () => {
  const wrong = [0.01, 0.35, 0.5, 0.65, 0.99].map((share) => wrongBits(torn(share).read(0, 0), data));
  expect([wrong[0], wrong[4]]).toEqual([zeros, 0]);
  expect(wrong).toEqual([...new Set(wrong)].sort((a, b) => b - a));
});

test("a cut harms only bits that the program was clearing", () => {
  const host = new Host(TINY);
  host.program(0, 0, data);
  host.program(0, 1, data.slice(0, 100));
  const read = host.load(0, 1, data.slice(100), 0x10, 100).cutAfter(150_000).read(0, 1);
  expect(read.slice(0, 100)).toEqual(data.slice(0, 100));
  expect(read.map((byte, column) => byte & data[column])).toEqual(data);
  expect([host.read(0, 0), host.read(0, 2)]).toEqual([data, blank(528)]);
});

const LATE_SHARES = Array.from({ length: 30 }, (_, index) => 0.6 + index / 200);

test("a page cut late can be within 4 bits at one read and not at the next", () => {
  const verdicts = LATE_SHARES.map((share) => {
    const host = torn(share);
    return new Set(Array.from({ length: 20 }, () => wrongBits(host.read(0, 0), data) <= 4)).size;
  });
  expect(verdicts).toContain(2);
});

test("with age, a page cut late goes from readable to unreadable, and a half-erased one to blank", () => {
  const aged = (host) => {
    host.chip.age({ hours: 8760, celsius: 85 });
    return host;
  };
  expect(wrongBits(torn(0.72).read(0, 0), data)).toBeLessThanOrEqual(4);
  expect(wrongBits(aged(torn(0.72)).read(0, 0), data)).toBeGreaterThan(4);

  const host = new Host(TINY);
  host.program(0, 0, data);
  const before = wrongBits(host.startErase(0).cutAfter(850_000).read(0, 0), blank(528));
  expect(wrongBits(aged(host).read(0, 0), blank(528))).toBeLessThan(before / 2);
});

test("a lower read level finds more of a torn page's cells programmed", () => {
  const wrongAt = (level) => wrongBits(torn(0.6).cmd(0xef, 0x89).send([level, 0, 0, 0]).wait().read(0, 0), data);
  expect(wrongAt(5)).toBeLessThan(wrongAt(0));
  expect(wrongAt(6)).toBeGreaterThan(wrongAt(0));
});

test("a cut erase goes from untouched to complete, spares other blocks, and is cured by a whole one", () => {
  const left = [0.001, 0.33, 0.999].map((share) => {
    const host = new Host(TINY);
    for (const block of [0, 1]) host.program(block, 5, data);
    const count = wrongBits(
      host
        .startErase(0)
        .cutAfter(2e6 * share)
        .read(0, 5),
      blank(528),
    );
    host.erase(0);
    host.program(0, 0, data);
    expect([host.read(0, 0), host.read(0, 5), host.read(1, 5), host.broken]).toEqual([data, blank(528), data, []]);
    return count;
  });
  expect([left[0], left[2]]).toEqual([zeros, 0]);
  expect(Math.abs(left[1] / zeros - 0.5)).toBeLessThan(0.25);
});

test("the page in the cache register is lost, unless its turn came before the cut", () => {
  const cutAt = (ns) => {
    const host = new Host(TINY).load(0, 0, data, 0x15).wait();
    host.chip.cutPowerAt(host.bus.now() + ns);
    host.load(0, 1, data, 0x15).bus.delay(1e7);
    host.chip.powerOn();
    const state = (wrong) => (wrong === 0 ? "whole" : wrong === zeros ? "blank" : "torn");
    return [host.chip.counters.programs, ...[0, 1].map((page) => state(wrongBits(host.read(0, page), data)))];
  };
  expect(cutAt(150_000)).toEqual([1, "torn", "blank"]);
  expect(cutAt(302_000)).toEqual([1, "whole", "blank"]);
  expect(cutAt(453_000)).toEqual([2, "whole", "torn"]);
  expect(cutAt(603_000)).toEqual([2, "whole", "whole"]);
});

test("a cut tears every busy die, selected or not", () => {
  const host = new Host({ ...TINY, dies: 2 }).load(0, 0, data);
  host.bus.select(1);
  host.load(0, 0, data).cutAfter(140_000);
  for (const die of [0, 1]) {
    host.bus.select(die);
    expect(wrongBits(host.read(0, 0), data)).toBeGreaterThan(0);
    expect(wrongBits(host.read(0, 0), blank(528))).toBeGreaterThan(0);
  }
});

test("a reset tears a program as a cut does", () => {
  const host = new Host(TINY).load(0, 0, data);
  host.bus.delay(150_000 - 30);
  expect(host.cmd(0xff).status()).toBe(0x80);
  expect(host.wait().read(0, 0)).toEqual(torn(0.5).read(0, 0));
});

test.each([
  ["a command", 30],
  ["an address", 100],
  ["data in", 5000],
  ["a wait", 100_000],
  ["data out", 350_000],
])("the supply can fail in %s, and the clock stops there", (_, ns) => {
  const host = new Host(TINY);
  host.chip.cutPowerAt(ns);
  expect(() => host.load(0, 0, data).wait().read(0, 0)).toThrow(POWER_LOST);
  expect([host.bus.now(), host.chip.powered]).toEqual([ns, false]);
});

test("without power every pin fails, and with it again the chip is ready", () => {
  const host = new Host(TINY);
  host.chip.cutPowerAt(0);
  const { bus } = host;
  for (const pin of [
    () => bus.command(0x70),
    () => bus.address(0),
    () => host.send([0]),
    () => host.take(1),
    () => bus.waitReady(0),
  ]) {
    expect(pin).toThrow(POWER_LOST);
  }
  host.chip.powerOn();
  expect(host.program(0, 0, data)).toBe(0xe0);
});

test("a cut can be called off", () => {
  const host = new Host(TINY);
  host.chip.cutPowerAt(1000);
  host.chip.cutPowerAt(Number.POSITIVE_INFINITY);
  expect(host.program(0, 0, data)).toBe(0xe0);
});

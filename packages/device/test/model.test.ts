import { BLANK_SOURCE } from "@nandlab/bus";
import { NandChip } from "@nandlab/device";
import fc from "fast-check";
import { expect, test } from "vitest";
import { blank, Host, pattern, TINY } from "./host.js";

const RAW = 528;
const burst = fc.record({ column: fc.nat(RAW - 1), length: fc.oneof(fc.nat(40), fc.nat(RAW)), isBlank: fc.boolean() });
const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ block: fc.nat(2), page: fc.nat(7), bursts: fc.array(burst, { maxLength: 3 }) }) },
  { weight: 1, arbitrary: fc.record({ block: fc.nat(2) }) },
);

test("any bursts, partial programs and erases leave what a plain array would hold, also in an image", () => {
  fc.assert(
    fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
      const host = new Host(TINY);
      const model = [0, 1, 2].map(() => blank(8 * RAW));
      for (const [index, { block, page, bursts }] of steps.entries()) {
        if (bursts === undefined) {
          host.erase(block);
          model[block].fill(0xff);
          continue;
        }
        const register = blank(RAW);
        host.cmd(0x80, ...host.at(block, page));
        for (const { column, length, isBlank } of bursts) {
          const source = isBlank ? BLANK_SOURCE : pattern(RAW + 1, index + column);
          const count = Math.min(length, RAW - column);
          host.cmd(0x85, column & 0xff, column >> 8).bus.write(source, 1, count);
          register.set(source.subarray(1, 1 + count), column);
        }
        host.cmd(0x10).wait();
        for (let column = 0; column < RAW; column++) model[block][page * RAW + column] &= register[column];
        const from = bursts[0]?.column ?? 0;
        const expected = model[block].subarray(page * RAW + from, (page + 1) * RAW);
        if (Buffer.compare(host.open(block, page, from).take(RAW - from), expected) !== 0) return false;
      }
      const copy = NandChip.load(host.chip.save());
      return model.every((bytes, block) => Buffer.compare(copy.dumpBlock(0, block), bytes) === 0);
    }),
    { seed: 2, numRuns: 150 },
  );
});

test("whatever cycles a host sends, timing and bytes agree, and after a reset the chip works", () => {
  const opcodes = [
    0x00, 0x01, 0x05, 0x10, 0x15, 0x30, 0x31, 0x35, 0x3f, 0x50, 0x60, 0x70, 0x78, 0x80, 0x85, 0x90, 0xd0, 0xe0, 0xec,
    0xee, 0xef, 0xff,
  ];
  const action = fc.oneof(
    fc.tuple(fc.constantFrom(...opcodes), fc.nat(5)).map(
      ([opcode, cycles]) =>
        (host) =>
          host.cmd(opcode, ...Array(cycles).fill(0)),
    ),
    fc.tuple(fc.nat(7), fc.constantFrom(0x10, 0x15)).map(
      ([page, confirm]) =>
        (host) =>
          host.load(1, page, [0], confirm),
    ),
    fc.nat(600).map((count) => (host) => host.send(pattern(count))),
    fc.nat(600).map((count) => (host) => host.take(count)),
    fc.nat(400_000).map((ns) => (host) => host.bus.waitReady(ns)),
    fc.nat(400_000).map((ns) => (host) => host.cutAfter(ns)),
    fc.constantFrom(
      (host) => host.startErase(1),
      (host) => host.open(1, 0),
    ),
  );
  fc.assert(
    fc.property(
      fc.constantFrom("mt29f2g08", "toshiba-32mb"),
      fc.array(action, { maxLength: 40, size: "max" }),
      (profile, actions) => {
        const [bytes, timing] = ["bytes", "timing"].map((fidelity) => {
          const host = new Host({ ...TINY, profile, fidelity });
          for (const act of actions) act(host);
          host.cmd(0xff).wait().program(9, 0, [1, 2]);
          expect([...host.read(9, 0).slice(0, 3)]).toEqual([1, 2, 0xff]);
          return { ...host.chip.counters, now: host.bus.now() };
        });
        expect(timing).toEqual(bytes);
        expect(Number.isInteger(bytes.now)).toBe(true);
      },
    ),
    { seed: 3, numRuns: 200 },
  );
});

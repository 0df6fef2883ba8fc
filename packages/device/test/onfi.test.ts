import { builtInProfile } from "@nandlab/device";
import { expect, test } from "vitest";
import { parameterPageCrc } from "../../bus/src/parameter-page.js";
import { Host, pattern, TINY } from "./host.js";

const answerOf = (options, bytes = 256) => Buffer.from(new Host(options).cmd(0xec, 0).wait().take(bytes));

function micron(section, changes) {
  const base = builtInProfile("mt29f2g08");
  return { profile: { ...base, [section]: { ...base[section], ...changes } }, blocks: 8 };
}

test.each([
  ["mt29f2g08", { commands: 0b1_1111, modes: 0b1111, cacheModes: 0b1111 }],
  ["sst-mlc8", { commands: 0b1110, modes: 0b1, cacheModes: 0 }],
  ["large-512g", { commands: 0b1_1111, modes: 0b11_1111, cacheModes: 0b11_1111 }],
])("the parameter page of %s claims the commands and the timing modes that it has", (profile, claims) => {
  const page = answerOf({ profile, blocks: 8 });
  const [commands, modes, cacheModes, tCcsNs] = [8, 129, 131, 139].map((at) => page.readUInt16LE(at));
  expect({ commands, modes, cacheModes, tCcsNs }).toEqual({ ...claims, tCcsNs: 500 });
});

test("a profile's own tCCS is in its parameter page", () => {
  expect(answerOf(micron("timing", { tCcsNs: 300 })).readUInt16LE(139)).toBe(300);
});

test("the ECC byte counts bits in 512 bytes, whatever the chip's step", () => {
  const eccByte = (eccStepBytes) => answerOf(micron("reliability", { eccBits: 3, eccStepBytes }))[112];
  expect([512, 256].map(eccByte)).toEqual([3, 6]);
});

test("a longer ECC step is given in the extended page, where a host that knows only ONFI looks for it", () => {
  const answer = answerOf({ profile: "large-512g", blocks: 8 }, 2048);
  const hasExtendedPage = answer[4] & 0x08 && answer[6] & 0x80;
  expect([answer[112], Boolean(hasExtendedPage)]).toEqual([0xff, true]);
  const extended = answer.subarray(256 * answer[14]).subarray(0, 16 * answer.readUInt16LE(12));
  expect(extended.readUInt16LE(0)).toBe(parameterPageCrc(extended, 2, extended.length));
  expect([extended.toString("ascii", 2, 6), extended[16], extended[32], 2 ** extended[33]]).toEqual([
    "EPPS",
    2,
    24,
    1024,
  ]);
});

test("a timing mode that the chip claims reads back once set, until a reset", () => {
  const host = new Host(TINY);
  const mode = () => host.cmd(0xee, 0x01).wait().take(4)[0];
  const set = (next) => host.cmd(0xef, 0x01).send([next, 0, 0, 0]).wait() && mode();
  expect([mode(), set(3), set(4), host.cmd(0xff).wait() && mode()]).toEqual([0, 3, 3, 0]);
  expect(host.broken).toEqual([]);
});

test.each(["mt29f2g08", "toshiba-32mb"])("%s ignores row cycles beyond its own", (profile) => {
  const host = new Host({ profile, blocks: 8 });
  host.geometry = { ...host.geometry, rowCycles: host.geometry.rowCycles + 1 };
  const data = pattern(host.raw);
  host.program(1, 0, data);
  expect(host.read(1, 0)).toEqual(data);
  host.erase(1);
  expect([host.chip.eraseCount(0, 1), host.broken]).toEqual([1, []]);
});

test("an extra row cycle that is not 0 is reported, and the block without it is erased, as on a real chip", () => {
  const host = new Host(TINY);
  host.cmd(0x60, ...host.row(3), 1).cmd(0xd0);
  expect([host.chip.eraseCount(0, 3), host.broken]).toEqual([1, ["address-cycles"]]);
});

import { NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { Ftl } from "@nandlab/ftl";
import { expect, test } from "vitest";

const refusal = (code, words) => expect.objectContaining({ code, message: expect.stringContaining(words) });

test.each([
  ["format", { spar: 0.5 }, 'no option "spar"'],
  ["mount", { readonly: true }, 'no option "readonly"'],
  ["format", { readOnly: true }, "cannot be readOnly"],
  ["format", { separation: "off" }, 'not "off"'],
])("a %s with %j is refused before it touches the chip", (call, options, words) => {
  const chip = new NandChip({ blocks: 40 });
  expect(() => Ftl[call](new NandDriver(chip.bus), options)).toThrow(refusal("bad-option", words));
  expect(chip.counters).toMatchObject({ reads: 0, programs: 0, erases: 0 });
});

test("data that is not bytes is refused, and the mount goes on", () => {
  const ftl = Ftl.format(new NandDriver(new NandChip({ blocks: 40 }).bus));
  for (const data of [new Uint32Array(512), new ArrayBuffer(512), "x".repeat(512)]) {
    expect(() => ftl.write(0, data)).toThrow(refusal("bad-request", "Uint8Array"));
    expect(() => ftl.read(0, data)).toThrow(refusal("bad-request", "Uint8Array"));
  }
  const sector = Buffer.alloc(512);
  ftl.write(0, Buffer.alloc(512, 7));
  ftl.read(0, sector);
  expect(sector).toEqual(Buffer.alloc(512, 7));
});

test("a format on a chip where nothing erases says so, and promises no data", () => {
  const chip = new NandChip({ blocks: 40, faults: [{ kind: "erase-fail", rate: 1 }] });
  expect(() => Ftl.format(new NandDriver(chip.bus))).toThrow(refusal("chip-failing", "failed to format the chip"));
});

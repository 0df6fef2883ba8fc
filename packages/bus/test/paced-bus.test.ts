import { PacedBus } from "@nandlab/bus";
import { NandChip } from "@nandlab/device";
import { MiniChip } from "@nandlab/testkit";
import { describe, expect, test } from "vitest";

const ROW = [8, 0, 0];

function send(bus, opcode, ...cycles) {
  bus.command(opcode);
  for (const cycle of cycles) bus.address(cycle);
}

/** A host with no delay of its own, and the commands that our driver has no use for. */
function changeColumns(bus) {
  const bytes = Uint8Array.of(1, 2, 3, 4);
  bus.writeProtect(true);
  bus.writeProtect(false);
  send(bus, 0x80, 0, 0, ...ROW);
  bus.write(bytes, 0, 2);
  send(bus, 0x85, 9, 0);
  bus.write(bytes, 2, 2);
  send(bus, 0x10);
  bus.waitReady(1e9);
  send(bus, 0x00, 0, 0, ...ROW);
  send(bus, 0x30);
  bus.waitReady(1e9);
  bus.read(bytes.fill(0), 0, 2);
  send(bus, 0x05, 9, 0);
  send(bus, 0xe0);
  bus.read(bytes, 2, 2);
  return [...bytes];
}

describe.each([
  ["the full chip", () => new NandChip({ blocks: 8, shortWaits: true })],
  ["the mini chip", () => new MiniChip({ shortWaits: true })],
])("on %s, a host that knows no short waits", (_, newChip) => {
  test("breaks no rule through a paced bus", () => {
    const chip = newChip();
    expect([changeColumns(new PacedBus(chip.bus)), chip.violations]).toEqual([[1, 2, 3, 4], []]);
  });

  test("is reported without one", () => {
    const chip = newChip();
    expect(changeColumns(chip.bus)).not.toEqual([1, 2, 3, 4]);
    for (const wait of ["tWW", "tADL", "tCCS", "tWB"]) expect(JSON.stringify(chip.violations)).toContain(wait);
  });

  test("is reported if the paced bus was given too short a tCCS", () => {
    const chip = newChip();
    const bus = new PacedBus(chip.bus);
    bus.adopt({ tCcsNs: 100 });
    changeColumns(bus);
    expect(chip.violations.map((violation) => /t[A-Z]{2,}/.exec(JSON.stringify(violation))[0])).toEqual([
      "tCCS",
      "tCCS",
    ]);
  });
});

import { DriverError, NandDriver } from "@nandlab/driver";
import { describe, expect, test } from "vitest";
import { patched, rig, TINY, thrownBy } from "./support/rig.js";

/** Each breaks the chip or the bus, and returns how to mend it. */
const MISHAPS = {
  "write protect": ({ chip }) => {
    chip.bus.writeProtect(true);
    return () => chip.bus.writeProtect(false);
  },
  "a power cut": ({ chip }) => {
    chip.powerOff();
    return () => chip.powerOn();
  },
  "a chip that stays busy": (parts) => stick(parts, 0x80, false),
  "a bus stuck at 00h": (parts) => stick(parts, 0x00, true),
  "a bus stuck at FFh": (parts) => stick(parts, 0xff, true),
};

function stick({ chip, bus }, byte, ready) {
  const before = { ...bus };
  bus.read = (target, start, count) => target.fill(byte, start, start + count);
  bus.waitReady = (ns) => (ready ? chip.bus.waitReady(ns) : Boolean(chip.bus.delay(ns)));
  return () => Object.assign(bus, before);
}

describe.each(["ready-pin", "poll"])("waiting by %s", (wait) => {
  test.each([
    ["write protect", "write-protected", true],
    ["a power cut", "power-lost", true],
    ["a chip that stays busy", "timeout", false],
    ["a bus stuck at 00h", "dead-bus", true],
    ["a bus stuck at FFh", "dead-bus", true],
  ])("%s gives %s, names what is unknown, and leaves the driver usable", (mishap, code, sharedByDies) => {
    const parts = rig({ ...TINY, dies: 2 }, { wait });
    const { driver, write, read } = parts;
    const writes = [0, 1, 2].map((page) => write(1, page));
    const erase = { die: 1, block: 4, outcome: "pending" };
    driver.submitErase(erase);
    for (const next of writes) driver.submitProgram(next);
    const mend = MISHAPS[mishap](parts);

    const error = thrownBy(() => driver.drain(0));
    expect(error).toBeInstanceOf(DriverError);
    expect(error).toMatchObject({
      code,
      die: 0,
      unknownPages: writes.slice(1),
      unknownBlocks: sharedByDies ? [erase] : [],
    });
    expect(error.message).toContain("die 0 block 1 page 1, die 0 block 1 page 2");
    expect(writes.map(({ outcome }) => outcome)).toEqual(["ok", "unknown", "unknown"]);

    mend();
    driver.drain(1);
    expect(erase.outcome).toBe(sharedByDies ? "unknown" : "ok");
    driver.reset();
    expect(read(1, 0)).toEqual(writes[0].data);
    const again = error.unknownPages.map(({ data }, page) => ({ ...write(2, page), data }));
    expect(driver.programRun(again)).toEqual([]);
    expect(read(2, 1)).toEqual(writes[2].data);
  });

  test.each(["a bus stuck at 00h", "a bus stuck at FFh"])("%s is not taken for data, a mark or a chip", (mishap) => {
    const parts = rig(TINY, { wait });
    const { driver, bus, read, reads } = parts;
    const calls = [
      () => read(1, 0),
      () => driver.readPages(0, 1, reads([0, 1])),
      () => driver.isMarkedBad(0, 1),
      () => new NandDriver(bus, { wait }),
    ];
    for (const call of calls) {
      const mend = MISHAPS[mishap](parts);
      expect(thrownBy(call).code).toBe("dead-bus");
      mend();
      driver.reset();
    }
  });

  test("wherever the power fails in a run, a page reported good reads back and none is left pending", () => {
    const unknownCounts = new Set();
    for (let cutNs = 1; cutNs < 1_200_000; cutNs += 12_007) {
      const { chip, driver, write, read } = rig(TINY, { wait });
      const submitted = [];
      chip.cutPowerAt(chip.bus.now() + cutNs);
      const error = thrownBy(() => {
        for (let page = 0; page < 4; page++) {
          submitted.push(write(1, page));
          driver.submitProgram(submitted[page]);
        }
        driver.drain(0);
      });
      chip.powerOn();
      expect(error.unknownPages).toEqual(submitted.filter(({ outcome }) => outcome !== "ok"));
      for (const { outcome } of error.unknownPages) expect(outcome).toBe("unknown");
      for (const { page, data, outcome } of submitted) if (outcome === "ok") expect(read(1, page)).toEqual(data);
      unknownCounts.add(error.unknownPages.length);
    }
    expect([...unknownCounts].sort()).toEqual([1, 2, 3]);
  });
});

test("a reset that cuts work short says so, and one that does not is quiet", () => {
  const { driver, write } = rig();
  const writes = [write(1, 0), write(1, 1)];
  for (const next of writes) driver.submitProgram(next);
  expect(thrownBy(() => driver.reset())).toMatchObject({ code: "reset", unknownPages: writes });
  expect(writes.map(({ outcome }) => outcome)).toEqual(["unknown", "unknown"]);
  expect(driver.erase(0, 1)).toBe("ok");
  expect(() => driver.reset()).not.toThrow();
});

test("a page offered to a protected chip is never reported good, even if WP# is released before its outcome", () => {
  const { chip, driver, write } = rig();
  const page = write(1, 0);
  driver.writeProtect(true);
  expect(thrownBy(() => driver.submitProgram(page)).code).toBe("write-protected");
  driver.writeProtect(false);
  driver.drain(0);
  expect([page.outcome, chip.counters.programs]).toEqual(["unknown", 0]);
});

test("protecting through the driver first lets work finish, and reads go on", () => {
  const { driver, write, read } = rig();
  const page = write(1, 0);
  driver.submitProgram(page);
  driver.writeProtect(true);
  expect([page.outcome, read(1, 0)]).toEqual(["ok", page.data]);
});

test("a power cut in a multiple block erase or a copy-back names its blocks or its target", () => {
  const toshiba = rig({ profile: "toshiba-32mb" });
  toshiba.chip.cutPowerAt(toshiba.chip.bus.now() + 1_000_000);
  expect(thrownBy(() => toshiba.driver.eraseBlocks(0, [3, 5])).unknownBlocks).toMatchObject([
    { block: 3 },
    { block: 5 },
  ]);
  const { chip, driver } = rig();
  chip.cutPowerAt(chip.bus.now() + 100_000);
  const error = thrownBy(() => driver.copyBack(0, { block: 1, page: 0 }, { block: 2, page: 3 }));
  expect(error.unknownPages).toMatchObject([{ block: 2, page: 3, outcome: "unknown" }]);
});

test("a wait ends even on a model whose clock stands still", () => {
  const { chip } = rig({ ...TINY, shortWaits: false });
  expect(
    thrownBy(
      () => new NandDriver(patched(chip.bus, { delay() {}, read: (target) => target.fill(0x80) }), { wait: "poll" }),
    ).code,
  ).toBe("timeout");
});

test("an error of the model's own passes through, and leaves nothing pending", () => {
  const { driver, write } = rig();
  const writes = [write(1, 5), write(1, 2)];
  expect(thrownBy(() => driver.programRun(writes)).name).toBe("DeviceError");
  expect(writes.map(({ outcome }) => outcome)).toEqual(["unknown", "unknown"]);
});

test("a bad request is refused before any cycle, and disturbs nothing in flight", () => {
  const { driver, write, read, reads, opcodes } = rig();
  const inFlight = write(1, 0);
  driver.submitProgram(inFlight);
  opcodes.length = 0;
  for (const [call, words] of [
    [() => driver.submitProgram(inFlight), /still pending/],
    [() => driver.submitProgram(write(16, 0)), /block must be .* 0 to 15, not 16/],
    [() => driver.submitProgram({ ...write(1, 1), data: new Uint8Array(512) }), /528 bytes, but the buffer has 512/],
    [() => driver.submitProgram({ ...write(1, 1), blankBytes: 529 }), /blankBytes/],
    [() => driver.programRun([write(1, 1), write(1, 8)]), /page must be/],
    [() => read(1, 0.5), /page must be/],
    [() => read(1, 0, 1), /die must be/],
    [() => driver.readPages(0, 1, reads([0]), 2), /count must be/],
    [() => driver.erase(0, -1), /block must be/],
    [() => driver.setReadLevel(0, 8), /level must be/],
  ]) {
    expect(thrownBy(call)).toMatchObject({ code: "bad-request", message: expect.stringMatching(words) });
  }
  expect(opcodes).toEqual([]);
  driver.drain(0);
  expect(inFlight.outcome).toBe("ok");
});

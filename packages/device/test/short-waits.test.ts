import { builtInProfile, NandChip } from "@nandlab/device";
import { describe, expect, test } from "vitest";
import { blank, Host, TINY } from "./host.js";

const DATA = [1, 2, 3, 4];
const LONG = 1000;

/** A host that pauses for long enough, except where a test says how long. */
class TimedHost extends Host {
  pause(ns = LONG) {
    this.bus.delay(ns);
    return this;
  }

  opened() {
    return this.cmd(0x00, ...this.at(1, 0))
      .cmd(0x30)
      .pause()
      .wait();
  }

  stored(page) {
    return [
      ...this.pause()
        .chip.dumpBlock(0, 1)
        .subarray(page * this.raw, page * this.raw + 4),
    ];
  }

  commit(page) {
    return this.send(DATA).cmd(0x10).pause().wait().stored(page);
  }
}

function hostFor(cycleNs, options = {}, timing = {}) {
  const base = builtInProfile("mt29f2g08");
  const profile = { ...base, timing: { ...base.timing, tWcNs: cycleNs, tRcNs: cycleNs, ...timing } };
  const host = new TimedHost({ ...TINY, profile, shortWaits: true, ...options });
  host.chip.restoreBlock(
    0,
    1,
    blank(host.raw).map((byte, at) => DATA[at] ?? byte),
  );
  return host;
}

const named = (host) => host.chip.violations.map(({ code, message }) => `${code} ${message.split(" ")[0]}`);

/** What is done with a pause of `ns`, what a patient host gets, and what a hasty one gets. */
const CASES = {
  tWB: [(host, ns) => host.time(() => host.startErase(2).pause(ns).wait()) > 1e6, true, false],
  tWHR: [(host, ns) => host.cmd(0x70).pause(ns).take(1)[0], 0xe0, 0xff],
  tADL: [
    (host, ns) =>
      host
        .cmd(0x80, ...host.at(1, 1))
        .pause(ns)
        .commit(1),
    DATA,
    [0xff, 2, 3, 4],
  ],
  tCCS: [(host, ns) => [...host.opened().cmd(0x05, 1, 0).cmd(0xe0).pause(ns).take(2)], [2, 3], [0xff, 3]],
  tRR: [(host, ns) => [...host.opened().pause(ns).take(2)], [1, 2], [0xff, 2]],
  tRHW: [
    (host, ns) => {
      host.cmd(0x70).pause().take(1);
      host.pause(ns).cmd(0x70);
    },
  ],
  tWW: [
    (host, ns) => {
      host.bus.writeProtect(true);
      host.pause(ns).cmd(0x60);
    },
  ],
};

// tADL runs from edge to edge, so a cycle less is left to wait.
describe.each([
  [0, 100, { tWB: 200, tWHR: 120, tADL: 300, tCCS: 500, tRR: 40, tRHW: 200, tWW: 100 }],
  [3, 30, { tWB: 100, tWHR: 80, tADL: 370, tCCS: 500, tRR: 20, tRHW: 100, tWW: 100 }],
])("a chip in timing mode %i", (_, cycleNs, waitsNs) => {
  test.each(Object.entries(waitsNs))("needs %s to the nanosecond, and names it", (name, ns) => {
    const [act, patient, hasty] = CASES[name];
    const [right, wrong, lenient] = [hostFor(cycleNs), hostFor(cycleNs), hostFor(cycleNs, { shortWaits: false })];
    expect([act(right, ns), named(right)]).toEqual([patient, []]);
    expect([act(wrong, ns - 1), named(wrong)]).toEqual([hasty, [`short-wait ${name}`]]);
    expect([act(lenient, 0), named(lenient)]).toEqual([patient, []]);
  });
});

test("within tWB the status shows a pass for a program that is to fail, and the mistake is reported once", () => {
  const host = hostFor(2, { faults: [{ kind: "program-fail", block: 1, page: 1 }] });
  host.cmd(0x80, ...host.at(1, 1)).pause();
  expect(host.send(DATA).cmd(0x10).wait().cmd(0x70).pause(80).take(1)[0]).toBe(0xe0);
  expect(host.pause().wait().take(1)[0]).toBe(0xe1);
  expect(named(host)).toEqual(["short-wait tWB"]);
});

test("tWB belongs to one die, and sampling its pin breaks no rule", () => {
  const host = hostFor(30, { dies: 2 });
  expect(host.startErase(2).bus.waitReady(0)).toBe(true);
  host.bus.select(1);
  host.startErase(2);
  host.bus.select(0);
  expect([host.bus.waitReady(0), named(host)]).toEqual([false, []]);
});

test("data in after 85h needs the profile's own tCCS", () => {
  const moved = (ns) => {
    const host = hostFor(30, {}, { tCcsNs: 700 });
    host.cmd(0x80, ...host.at(1, 1)).pause();
    return [host.send([9]).cmd(0x85, 1, 0).pause(ns).commit(1), named(host)];
  };
  expect(moved(670)).toEqual([[9, 1, 2, 3], []]);
  expect(moved(669)).toEqual([[9, 0xff, 2, 3], ["short-wait tCCS"]]);
});

test("a small-page read goes busy tWB after its last address cycle", () => {
  const host = new Host({ profile: "toshiba-32mb", shortWaits: true, onViolation: "throw" });
  expect(() => host.open(1, 0)).toThrow(/short-wait: die 0: tWB is 200 ns, but only 0 passed/);
});

test("a chip without power says so, whatever waits were running", () => {
  const host = hostFor(30, { onViolation: "throw" }).startErase(2);
  host.chip.powerOff();
  for (const call of [() => host.wait(), () => host.status(), () => host.take(1)])
    expect(call).toThrow(expect.objectContaining({ code: "power-lost" }));
});

test("an image keeps no such setting, and takes it when loaded", () => {
  const image = hostFor(30).chip.save();
  const broken = (options) => new Host(NandChip.load(image, options)).startErase(2).wait().broken;
  expect([broken({}), broken({ shortWaits: true })]).toEqual([[], ["short-wait"]]);
});

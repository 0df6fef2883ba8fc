import { BusRecorder } from "@nandlab/bus";
import { NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { expect, test } from "vitest";

const pageData = (page) => Uint8Array.from({ length: 528 }, (_, column) => column + page);

function newChip(dies = 1) {
  const faults = [{ kind: "program-fail", block: 1, page: 1 }];
  return new NandChip({
    blocks: 8,
    dies,
    faults,
    junkStatus: true,
    shortWaits: true,
    geometry: { pageBytes: 512, spareBytes: 16, pagesPerBlock: 8 },
  });
}

function fourPages(bus, die = 0) {
  const driver = new NandDriver(bus);
  driver.erase(die, 1);
  for (const page of [0, 1, 2, 3]) driver.submitProgram({ die, block: 1, page, data: pageData(page) });
  driver.drain(die);
}

function record(chip, work, options = {}) {
  const text = { log: "", vcd: "" };
  const into = (name) => (piece) => {
    text[name] += piece;
  };
  const recorder = new BusRecorder(chip.bus, {
    chip: chip.description,
    dies: chip.dies,
    log: into("log"),
    vcd: into("vcd"),
    ...options,
  });
  work(recorder);
  recorder.finish();
  return text;
}

/** The values of all signals at each time in a VCD file. */
function samples(vcd) {
  const names = new Map([...vcd.matchAll(/\$var wire \d+ (\S+) (\w+)/g)].map(([, code, name]) => [code, name]));
  const list = [];
  for (const line of vcd.split("$enddefinitions $end\n")[1].trim().split("\n")) {
    if (line.startsWith("#")) list.push({ ...list.at(-1), ns: Number(line.slice(1)) });
    else if (!line.startsWith("$")) {
      const [, bits, bit, code] = /^(?:b([01xz]+) |([01xz]))(\S+)$/.exec(line);
      list.at(-1)[names.get(code)] = bits ?? bit;
    }
  }
  return list;
}

test("recording changes neither the time nor the chip", () => {
  const [plain, recorded] = [newChip(), newChip()];
  fourPages(plain.bus);
  record(recorded, fourPages);
  expect(recorded.bus.now()).toBe(plain.bus.now());
  expect(Buffer.compare(recorded.save(), plain.save())).toBe(0);
});

test("the log lays each status bit to its page, and passes over bits that are not valid", () => {
  const { log } = record(newChip(), fourPages);
  expect(log).toMatch(/60h ERASE block 1\n.*D0h ERASE CONFIRM\n.*wait 1999.900 us: R\/B# high/);
  expect(log).toMatch(/80h PROGRAM block 1 page 2 column 0\n.*data in, 528 B: 02 03 04/);
  expect(log.match(/[\w ]+ (passed|FAILED)/g).map((words) => words.trim())).toEqual(
    expect.arrayContaining([
      "the erase passed",
      "block 1 page 0 passed",
      "block 1 page 2 passed",
      "block 1 page 3 passed",
    ]),
  );
  expect(log.match(/status .*FAILED/g)).toEqual([
    expect.stringMatching(/C[23]h: cache ready, array busy; block 1 page 1 FAILED/),
  ]);
});

test("the log folds repeated polls, and gives raw cycles without a geometry", () => {
  const { log } = record(new NandChip({ blocks: 8 }), (bus) => new NandDriver(bus, { wait: "poll" }).erase(0, 1), {
    chip: undefined,
  });
  expect(log).toMatch(/60h ERASE address 40 00 00\n.*\n.*\n.*status 80h: busy \(read \d{3} times\)\n.*status E0h/);
});

test("a power cut is in the log, and still reaches the host", () => {
  const chip = newChip();
  chip.cutPowerAt(2_300_000);
  const { log } = record(chip, (bus) =>
    expect(() => fourPages(bus)).toThrow(expect.objectContaining({ code: "power-lost" })),
  );
  expect(log).toMatch(/bus error: .*power.*\n$/);
});

test("the waveform, latched on each rising WE#, writes the same pages into another chip", () => {
  const [original, copy] = [newChip(2), newChip(2)];
  const list = samples(record(original, (bus) => fourPages(bus, 1), { burstCycles: Number.POSITIVE_INFINITY }).vcd);
  for (const [index, pins] of list.entries()) {
    if (pins.we_n !== "1" || list[index - 1]?.we_n !== "0") continue;
    const byte = Number.parseInt(pins.io, 2);
    copy.bus.delay(pins.ns - 15 - copy.bus.now());
    copy.bus.select([pins.ce0_n, pins.ce1_n].indexOf("0"));
    if (pins.cle === "1") copy.bus.command(byte);
    else if (pins.ale === "1") copy.bus.address(byte);
    else copy.bus.write(Uint8Array.of(byte), 0, 1);
  }
  expect(copy.violations).toEqual([]);
  expect([...copy.dumpBlock(1, 1).subarray(3 * 528, 4 * 528)]).toEqual([...pageData(3)]);
});

test("the waveform shows R/B# low from tWB until the erase ends, and cuts long bursts short", () => {
  const list = samples(record(newChip(), fourPages).vcd);
  const low = list.findIndex((pins) => pins.opcode === "11010000" && pins.rb0_n === "0");
  expect(list.slice(low).find((pins) => pins.rb0_n === "1").ns - list[low].ns).toBe(2_000_000 - 100);
  expect(list.filter((pins) => pins.we_n === "x")).toHaveLength(4);
  expect(list.every((pins, index) => index === 0 || pins.ns > list[index - 1].ns)).toBe(true);
});

test("the waveform shows the short waits: tADL before a page's data, and tWB before R/B# falls", () => {
  const list = samples(record(newChip(), fourPages).vcd);
  const delayAfter = (opcode) => {
    const start = list.findIndex((pins) => pins.opcode === opcode.toString(2) && pins.delay === "1");
    const end = list.slice(start).find((pins) => pins.delay === "0");
    return [end.ns - list[start].ns, list[start].rb0_n, end.rb0_n];
  };
  expect(delayAfter(0x80)).toEqual([400, "1", "1"]);
  expect(delayAfter(0x15)).toEqual([100, "1", "0"]);
});

test("a window holds just what the whole record has for that time, and starts from the state of the pins", () => {
  const window = { fromNs: 2_200_000, toNs: 2_800_000 };
  const [whole, part] = [record(newChip(), fourPages), record(newChip(), fourPages, window)];
  const within = (ns) => ns >= window.fromNs && ns <= window.toNs;
  const lines = (log) => log.split("\n").filter((line) => /^ +\d/.test(line));
  expect(lines(part.log)).toEqual(lines(whole.log).filter((line) => within(Number.parseFloat(line) * 1000)));
  expect(part.log).toContain("block 1 page 1 FAILED");
  const [first, ...rest] = samples(part.vcd);
  expect(first).toEqual({ ...samples(whole.vcd).findLast(({ ns }) => ns < window.fromNs), ns: window.fromNs });
  expect(rest.slice(0, -1)).toEqual(samples(whole.vcd).filter(({ ns }) => within(ns)));
});

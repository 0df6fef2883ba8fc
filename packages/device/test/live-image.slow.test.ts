import {
  copyFileSync,
  existsSync,
  fstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { builtInProfile, DeviceError, NandChip } from "@nandlab/device";
import { LiveImage, loadChip, saveChip } from "@nandlab/device/node";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { crc32 } from "../src/image/checksum.js";
import { coded, scratch, stepping } from "./files.js";
import { blank, Host, pattern, TINY } from "./host.js";

const data = pattern(528);
const isSame = (one, other) => Buffer.compare(one, other) === 0;
const holds = (path, chip) => isSame(loadChip(path).save(), chip.save());
const markAt = (image) => 24 + Number(image.readBigUInt64LE(16));

function live(options = TINY) {
  const path = join(scratch(), "chip.img");
  const host = new Host(options);
  const image = new LiveImage(path, host.chip);
  image.flush();
  return { path, host, chip: host.chip, image };
}

const FAULTS = [
  { kind: "stuck-byte", rate: 0.1 },
  { kind: "program-fail", rate: 0.1 },
  { kind: "erase-fail", rate: 0.1 },
  { kind: "program-fail", nth: 9 },
];
const SMALL = { blocks: 16, geometry: { pagesPerBlock: 8 } };

/** Its programs push cells over the pass voltage, and they then block their strings. */
function overProgramming() {
  const { cells, ...profile } = builtInProfile("toshiba-32mb");
  const program = { ...cells.program, verify: false, blindPulses: 50 };
  return { ...profile, cells: { ...cells, program, bias: { ...cells.bias, programMv: 19_400 } } };
}

const CHIPS = {
  bytes: { ...TINY, dies: 2, junkStatus: true },
  timing: { ...TINY, fidelity: "timing" },
  cells: { ...TINY, fidelity: "cells" },
  "subarrays, fuses and status cells": { ...SMALL, profile: "sst-mlc4" },
  "blocked strings": { ...SMALL, profile: overProgramming() },
};

/** All that changes a chip. Each takes a block, a page and a number. */
const ACTIONS = {
  program: (host, block, page, n) => host.program(block, page, pattern(host.raw, n)),
  fragment: (host, block, page, n) => host.program(block, page, pattern(9, n), n % 200),
  erase: (host, block) => host.erase(block),
  read: (host, block, page) => host.read(block, page),
  disturb: (host, block, page, n) => {
    for (let left = n % 4 === 0 && host.chip.fidelity !== "cells" ? 4100 : 2; left > 0; left--) host.open(block, page);
  },
  tearProgram: (host, block, page, n, flush) => {
    host.load(block, page, pattern(host.raw, n));
    if (n % 2) flush();
    host.cutAfter(n * 250);
  },
  tearErase: (host, block, _page, n, flush) => {
    host.startErase(block);
    if (n % 2) flush();
    host.cutAfter(n * 2000);
  },
  flip: (host, block, page, n) => host.chip.flipBits(0, block, page, [n]),
  age: (host, _block, _page, n) => host.chip.age({ hours: n }),
  fault: (host, block, page) => host.chip.addFault({ kind: "program-fail", block, page }),
  restore: (host, block, _page, n) => host.chip.restoreBlock(0, block, pattern((n % 3) * host.raw, n)),
  select: (host, _block, _page, n) => host.bus.select(n % host.chip.dies),
  fuse: (host, _block, _page, n) => {
    if (!host.chip.profile.onChip.fuses) return;
    host
      .cmd(0xef, 0x91)
      .send([n % 16, 0, 1, 0])
      .wait();
  },
};

test.each(Object.keys(CHIPS))("after any history, a flushed image holds all that a saved one does: %s", (name) => {
  const action = fc.constantFrom(...Object.keys(ACTIONS));
  const step = fc.tuple(action, fc.constantFrom(0, 1, 15), fc.nat(2), fc.nat(1000), fc.boolean());
  fc.assert(
    fc.property(fc.array(step, { minLength: 40, maxLength: 40 }), (steps) => {
      const { path, host, chip, image } = live({ ...CHIPS[name], faults: FAULTS });
      const flush = () => {
        image.flush();
        expect(holds(path, chip)).toBe(true);
      };
      for (const [kind, block, page, n, flushes] of steps) {
        ACTIONS[kind](host, block, page, n, flush);
        if (flushes) flush();
      }
      image.close();
      expect(isSame(readFileSync(path), chip.save())).toBe(true);
    }),
    { seed: 11, numRuns: 12, endOnFailure: true },
  );
});

test("a flush keeps the strings that a failed page turns out to block when it is first read", () => {
  const { path, host, chip, image } = live({ ...CHIPS["blocked strings"], faults: [{ kind: "program-fail", nth: 1 }] });
  host.program(0, 0, data);
  image.flush();
  const unreadBytes = chip.save().length;
  host.read(0, 0);
  expect(chip.save().length).toBeGreaterThan(unreadBytes);
  image.flush();
  expect(holds(path, chip)).toBe(true);
});

test("a chip that is loaded after an erase has forgotten the reads before it", () => {
  const { path, host, image } = live();
  const disturb = (reader, page) => {
    for (let left = 5000; left > 0; left--) reader.open(0, page);
    return reader.chip.save();
  };
  disturb(host, 0);
  image.flush();
  host.erase(0);
  image.flush();
  expect(disturb(new Host(loadChip(path)), 1)).toEqual(disturb(host, 1));
});

test("a flush adds as many bytes on a large chip as on a small one, and none if nothing changed", () => {
  const added = [16, 4096].map((blocks) => {
    const faults = Array.from({ length: blocks / 8 }, (_, at) => ({ kind: "bad-block", block: 8 * at + 7 }));
    const { path, host, image } = live({ ...TINY, blocks, faults });
    for (let block = 0; block < blocks; block += 2) host.program(block, 0, data);
    image.flush();
    const before = statSync(path).size;
    host.program(2, 1, data);
    image.flush();
    stepping(expect.unreachable, () => image.flush());
    return statSync(path).size - before;
  });
  expect(added[1]).toBe(added[0]);
  expect(added[0]).toBeLessThan(data.length + 150);
});

test("a busy image stays within twice its size, and is rewritten no more than its changes pay for", () => {
  const { path, host, chip, image } = live({ blocks: 48 });
  const page = pattern(2112);
  const sizes = [];
  for (let turn = 0; turn < 5 * 48; turn++) {
    host.erase(turn % 48);
    for (let at = 0; at < 64; at++) host.program(turn % 48, at, page);
    image.flush();
    sizes.push(statSync(path).size);
  }
  const rewrites = sizes.filter((size, turn) => size < sizes[turn - 1]).length;
  expect(Math.max(...sizes)).toBeLessThanOrEqual(2 * (chip.save().length + 12));
  expect(rewrites).toBeGreaterThan(2);
  expect(rewrites).toBeLessThanOrEqual(5);
  expect(holds(path, chip)).toBe(true);
  expect(readdirSync(dirname(path))).toEqual(["chip.img"]);
});

/** Each way in which a live image is written, with changes waiting and an earlier flush behind it. */
const WRITES = {
  "an append": (rig) => () => rig.image.flush(),
  "a rewrite": (rig) => {
    const page = pattern(2112);
    for (let at = 64; at < 33 * 64; at++) rig.host.program(at >> 6, at & 63, page);
    return () => rig.image.flush();
  },
  "the last save": (rig) => () => rig.image.close(),
  "the first flush of a resumed chip": (rig) => {
    const resumed = new Host(loadChip(rig.path));
    resumed.program(0, 2, data);
    Object.assign(rig, { chip: resumed.chip, image: new LiveImage(rig.path, resumed.chip) });
    return () => rig.image.flush();
  },
};

function aboutTo(kind) {
  const rig = live({ blocks: 33 });
  rig.host.program(0, 0, data);
  rig.image.flush();
  const old = rig.chip.save();
  rig.host.program(0, 1, data);
  const write = WRITES[kind](rig);
  return { ...rig, old, write };
}

describe.each(Object.keys(WRITES))("%s", (kind) => {
  test("leaves the old chip or the new one, wherever it is killed", () => {
    const { path, chip, old, write } = aboutTo(kind);
    const wanted = chip.save();
    const states = [];
    const look = () => {
      const found = loadChip(path).save();
      states.push(isSame(found, old) ? "old" : isSame(found, wanted) ? "new" : "mixed");
    };
    stepping(look, write);
    expect(states.join(" ")).toMatch(/^(old ){2,}new( new)*$/);
  });

  test("syncs data before anything points to it, and a new name before it returns", () => {
    const steps = [];
    const note = (step, first) => steps.push(step === "fsyncSync" && fstatSync(first).isDirectory() ? "folder" : step);
    stepping(note, aboutTo(kind).write);
    const append = /^(writeSync )+fdatasyncSync( writeSync)+$/;
    expect(steps.join(" ")).toMatch(kind === "an append" ? append : /^(writeFileSync )+fsyncSync renameSync folder$/);
  });

  test("fails if any of its steps fails, loses no earlier flush, and is made up for by the next", () => {
    let steps = 0;
    stepping(() => steps++, aboutTo(kind).write);
    // The system writes the 12 bytes of a mark, the last two steps here, whole or not at all.
    for (let failing = 0; failing < (kind === "an append" ? steps - 1 : steps); failing++) {
      const { path, chip, image, old, write } = aboutTo(kind);
      let step = 0;
      const fail = () => {
        if (step++ === failing) throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
      };
      expect(() => stepping(fail, write)).toThrow(`cannot write "${path}": no space left on device`);
      expect(isSame(loadChip(path).save(), old) || holds(path, chip)).toBe(true);
      expect(readdirSync(dirname(path))).toEqual(["chip.img"]);
      if (kind === "the last save") continue;
      const retried = [];
      stepping(
        (name) => retried.push(name),
        () => image.flush(),
      );
      expect(retried.some((name) => name.endsWith("syncSync"))).toBe(true);
      expect(holds(path, chip)).toBe(true);
    }
  });
});

/** The file and the chip after each of three flushes. */
function threeFlushes(seed = 1) {
  const { path, host, chip, image } = live({ ...TINY, seed });
  return [0, 1, 2].map((page) => {
    host.program(3, page, data);
    image.flush();
    return { file: readFileSync(path), state: chip.save() };
  });
}

test("a flush that the host's crash left unfinished is dropped, and one that lacks only its mark is kept", () => {
  const [, second, third] = threeFlushes();
  const record = third.file.subarray(second.file.length);
  const withTail = (tail) => NandChip.load(Buffer.concat([second.file, tail])).save();
  const tails = [new Uint8Array(record.length), data, Buffer.from(record).fill(0, 200, 300)];
  for (let length = 0; length < record.length; length += 5) tails.push(record.subarray(0, length));
  for (const tail of tails) expect(isSame(withTail(tail), second.state)).toBe(true);
  expect(withTail(record)).toEqual(third.state);
  const at = markAt(third.file);
  expect(NandChip.load(third.file.with(at + 2, 0x55)).save()).toEqual(third.state);
});

test("the changes of another image, or of an earlier flush, are never applied", () => {
  const [[first, second], other] = [threeFlushes(), threeFlushes(2)];
  const foreign = other[2].file.subarray(other[1].file.length);
  const stale = first.file.subarray(markAt(first.file) + 12);
  for (const tail of [foreign, stale]) {
    expect(NandChip.load(Buffer.concat([second.file, tail])).save()).toEqual(second.state);
  }
});

test("an image that has lost flushed changes is refused, and not read as an older chip", () => {
  const [, second, { file }] = threeFlushes();
  for (const length of [markAt(file), markAt(file) + 12, second.file.length, file.length - 1]) {
    expect(() => NandChip.load(file.subarray(0, length))).toThrow(coded("image-truncated"));
  }
  for (let at = markAt(file) + 12; at < file.length; at += 3) {
    expect(() => NandChip.load(file.with(at, file[at] ^ 1))).toThrow(coded("image-corrupt"));
  }
});

test("damage to changes behind a good checksum gives a chip or a DeviceError", () => {
  const [{ file }] = threeFlushes();
  for (let at = markAt(file) + 16; at < file.length - data.length; at++) {
    const damaged = Buffer.from(file.with(at, 0x81));
    damaged.writeUInt32LE(crc32(damaged.subarray(markAt(file) + 12, -4), file.readUInt32LE(12)), file.length - 4);
    try {
      NandChip.load(damaged).dumpBlock(0, 3);
    } catch (error) {
      expect(error).toBeInstanceOf(DeviceError);
      expect(error.message).not.toContain("checksum");
    }
  }
});

test("a deleted or renamed image is written anew, and the renamed one stays as it was", () => {
  const { path, host, chip, image } = live();
  host.program(0, 0, data);
  image.flush();
  const old = chip.save();
  renameSync(path, `${path}.old`);
  host.program(0, 1, data);
  image.flush();
  expect(holds(path, chip)).toBe(true);
  expect(loadChip(`${path}.old`).save()).toEqual(old);
  rmSync(path);
  image.flush();
  expect(holds(path, chip)).toBe(true);
});

test.each([
  ["another image, by a rename", (path) => saveChip(path, new NandChip(TINY))],
  ["a longer file, in place", (path) => writeFileSync(path, pattern(100_000))],
  ["an earlier copy of itself, in place", (path) => copyFileSync(`${path}.copy`, path)],
])("an image that is replaced by %s is not written to", (_name, replace) => {
  const { path, host, chip, image } = live();
  copyFileSync(path, `${path}.copy`);
  host.program(0, 0, data);
  image.flush();
  replace(path);
  const replacement = readFileSync(path);
  expect(() => image.flush()).toThrow(coded("image-replaced"));
  host.program(0, 1, data);
  expect(() => image.flush()).toThrow(coded("image-replaced"));

  renameSync(path, `${path}.moved`);
  image.flush();
  expect(holds(path, chip)).toBe(true);
  renameSync(`${path}.moved`, path);
  expect(() => image.close()).toThrow(coded("image-replaced"));
  expect(isSame(readFileSync(path), replacement)).toBe(true);
});

test("a flush fails if the image is replaced while it syncs", () => {
  const { path, host, image } = live();
  host.program(0, 0, data);
  const replace = (step) => step === "fdatasyncSync" && writeFileSync(path, data);
  expect(() => stepping(replace, () => image.flush())).toThrow(coded("image-replaced"));
  expect(isSame(readFileSync(path), data)).toBe(true);
});

test("a chip has one live image at a time, and a closed one takes no flush", () => {
  const { path, chip, image } = live();
  expect(() => new LiveImage(`${path}.2`, chip)).toThrow(coded("bad-option"));
  image.close();
  expect(() => image.flush()).toThrow("is closed");
  new LiveImage(`${path}.2`, chip).close();
});

// These files are never made again: every later release must open them.
test.each(["bytes", "cells"])("the stored version 2 image at %s fidelity opens with all its flushes", (fidelity) => {
  const file = new URL(`stored/v2-${fidelity}.img.gz`, import.meta.url);
  if (process.env.NANDLAB_ADD_FIXTURES && !existsSync(file)) {
    const { path, host, chip, image } = live({ ...TINY, dies: 2, fidelity });
    host.bus.select(1);
    for (const block of [1, 2, 3]) host.program(block, 0, data);
    image.flush();
    host.erase(2);
    chip.addFault({ kind: "erase-fail", block: 5 });
    host.load(3, 1, data).cutAfter(50_000);
    image.flush();
    host.program(2, 4, data);
    image.flush();
    writeFileSync(file, gzipSync(Buffer.concat([readFileSync(path), data.subarray(0, 40)])));
  }
  const stored = gunzipSync(readFileSync(file));
  expect(stored.readUInt32LE(8)).toBe(2);
  const host = new Host(NandChip.load(stored));
  host.bus.select(1);
  expect([host.read(1, 0), host.read(2, 0), host.read(2, 4)]).toEqual([data, blank(528), data]);
  expect([host.chip.eraseCount(1, 2), host.chip.faults]).toEqual([1, [{ kind: "erase-fail", block: 5 }]]);
  host.program(3, 1, data);
  expect(host.broken).toEqual(["program-torn-page"]);
});

import { encodeParameterPage } from "@nandlab/bus";
import { NandChip, profileNames } from "@nandlab/device";
import { describeChip, NandDriver } from "@nandlab/driver";
import { MiniChip } from "@nandlab/testkit";
import { describe, expect, test } from "vitest";
import { parameterPageCrc } from "../../bus/src/parameter-page.js";
import { micron, nameplate, patched, rig, TINY, thrownBy } from "./support/rig.js";

const MICRON_ID = [0x2c, 0xda, 0x90, 0x95];
const geometry = { pageBytes: 4096, spareBytes: 224, pagesPerBlock: 128, blocks: 1024 };
const described = describeChip({ ...geometry, cacheProgram: "across-blocks", cacheRead: true });

/** A page as another maker would write it, with `fields` (bytes by offset) changed. */
function foreignPage(fields = {}) {
  const page = Buffer.from(encodeParameterPage(described, 0x2c)).fill(0, 164);
  for (const [offset, bytes] of Object.entries(fields)) page.set(bytes, Number(offset));
  page.writeUInt16LE(parameterPageCrc(page), 254);
  return page;
}

const damagedAt = (offset) => foreignPage().map((byte, at) => (at === offset ? byte ^ 0x10 : byte));
const identified = (...pages) => new NandDriver(nameplate(MICRON_ID, Buffer.concat(pages)));

test.each(profileNames)("our %s is identified over the bus as it describes itself", (profile) => {
  const chip = new NandChip({ profile, onViolation: "throw" });
  const driver = new NandDriver(chip.bus);
  const { manufacturer, tRMaxNs, tProgMaxNs, tBersMaxNs, ...facts } = chip.description;
  expect(driver.chip).toMatchObject(facts);
  expect(driver.chip.manufacturer.toUpperCase()).toBe(manufacturer);
  for (const [key, ns] of Object.entries({ tRMaxNs, tProgMaxNs, tBersMaxNs }))
    expect(driver.chip[key]).toBe(Math.ceil(ns / 1000) * 1000);
  expect(driver.dies).toBe(chip.dies);
});

describe("the parameter page", () => {
  test("is taken from a spare copy when those before it are damaged", () => {
    const driver = identified(damagedAt(81), damagedAt(97), foreignPage());
    expect(driver.chip).toMatchObject(geometry);
    expect(driver.identity.parameterPageCopy).toBe(2);
  });

  test("is voted on when each copy is damaged in another place", () => {
    const driver = identified(damagedAt(81), damagedAt(97), damagedAt(255));
    expect(driver.chip).toMatchObject(geometry);
    expect(driver.identity.parameterPageCopy).toBe("majority");
  });

  test("gives way to the ID bytes when two copies share their damage", () => {
    const driver = identified(damagedAt(81), damagedAt(81), damagedAt(97));
    expect(driver.chip).toMatchObject({ pageBytes: 2048, spareBytes: 64, pagesPerBlock: 64, blocks: 2048 });
    expect(driver.identity).toMatchObject({ source: "id-bytes", parameterPageCopy: "none" });
  });

  test("of another maker promises only what ONFI does", () => {
    expect(identified(foreignPage()).chip).toMatchObject({
      cacheProgram: "within-block",
      sequentialCacheReadOnly: true,
      badBlockMarkInLastPage: true,
      multiBlockErase: false,
      readLevels: 1,
    });
  });

  test("gives the fastest timing mode only of a chip that need not be switched to it", () => {
    const fields = { 129: [0b1_1111], 139: [0x2c, 0x01] };
    expect(identified(foreignPage({ ...fields, 8: [0x03] })).chip).toMatchObject({ timingMode: 4, tCcsNs: 300 });
    expect(identified(foreignPage({ ...fields, 8: [0x07] })).chip.timingMode).toBe(0);
    const { chip } = identified(foreignPage({ 129: [0], 139: [0, 0] }));
    expect([chip.timingMode, chip.tCcsNs]).toEqual([0, undefined]);
  });

  test("gives the read retries of a Micron part that has the features commands, and of no other", () => {
    const levels = (fields) => identified(foreignPage({ 8: [0x07], 180: [8], ...fields })).chip.readLevels;
    expect([levels({}), levels({ 180: [0] }), levels({ 8: [0x03] }), levels({ 64: [0x01] })]).toEqual([8, 1, 1, 1]);
  });

  test.each([
    [24, 1024],
    [0, 1024],
    [1, 256],
    [9, 768],
  ])("of our own carries %i bits in %i bytes, even without its extended page", (eccBits, eccStepBytes) => {
    const page = encodeParameterPage({ ...described, eccBits, eccStepBytes }, 0x2c);
    expect(identified(page).chip).toMatchObject({ eccBits, eccStepBytes });
  });

  test("may leave its revision and its times at 0", () => {
    const { chip } = identified(foreignPage({ 4: [0, 0], 133: [0, 0, 0, 0, 0, 0] }));
    expect(chip).toMatchObject({ ...geometry, tProgMaxNs: 5_000_000 });
  });

  test("adds up logical units only where their rows join", () => {
    expect(identified(foreignPage({ 100: [2] })).chip.blocks).toBe(2048);
    expect(identified(foreignPage({ 100: [2], 96: [0x18, 0x04] })).chip.blocks).toBe(1048);
  });

  test("may put the ECC need in the extended page, behind more copies and a damaged one", () => {
    const page = foreignPage({ 6: [0x80], 12: [4, 0, 5], 112: [0xff] });
    const extended = Buffer.alloc(64);
    extended.write("EPPS", 2);
    extended.set([1, 1, 2, 1], 16);
    extended.set([24, 10], 48);
    extended.writeUInt16LE(parameterPageCrc(extended, 2, 64), 0);
    const damaged = Buffer.from(extended).fill(7, 48, 49);
    expect(identified(...Array(5).fill(page), damaged, extended).chip).toMatchObject({
      eccBits: 24,
      eccStepBytes: 1024,
    });
  });

  test.each([
    [{ 6: [1] }, /16-bit bus/],
    [{ 80: [0, 0] }, /the parameter page cannot be used: pageBytes/],
    [{ 101: [0x22] }, /2 row cycles cannot address 1024 blocks of 128 pages/],
  ])("is refused when it describes a chip that cannot be driven (%#)", (fields, words) => {
    expect(() => identified(foreignPage(fields))).toThrow(words);
  });
});

test("a large-page chip known only by its ID is sent no optional command", () => {
  const { chip } = new NandDriver(nameplate(MICRON_ID));
  expect(chip).toMatchObject({ cacheProgram: "none", cacheRead: false, copyBack: false, readLevels: 1 });
});

describe("the ID bytes", () => {
  const chipOf = (...id) => new NandDriver(nameplate(id)).chip;

  test.each([
    [0x39, 128, 3],
    [0x71, 256, 3],
    [0xa0, 64, 2],
    [0xd0, 64, 2],
    [0xf1, 128, 2],
    [0xda, 256, 3],
    [0x1a, 16_384, 3],
    [0x3a, 16_384, 3],
    [0x1c, 32_768, 3],
    [0x3c, 32_768, 3],
    [0x1e, 65_536, 4],
    [0x3e, 65_536, 4],
  ])("give device %i its %i MiB and %i row cycles", (code, mebibytes, rowCycles) => {
    const chip = chipOf(0xec, code, 0x00, 0x95, 0x40);
    expect([(chip.pageBytes * chip.pagesPerBlock * chip.blocks) / 2 ** 20, chip.rowCycles]).toEqual([
      mebibytes,
      rowCycles,
    ]);
  });

  test("of a 1 Gb part lead to a driver that reaches its last page", () => {
    const changes = { id: "AD F1 80 1D", geometry: { blocks: 1024, rowCycles: 2 }, commands: { parameterPage: false } };
    const { driver, write, read } = rig({ profile: micron(changes) });
    expect(driver.programRun([write(1023, 63)])).toEqual([]);
    expect(read(1023, 63)).toEqual(write(1023, 63).data);
  });

  test.each([
    ["C8 DA 90 95 44", true],
    ["EC DA 10 95 44", false],
  ])("%s say whether a mark in a block's last page counts", (id, counts) => {
    const { driver, rawBytes } = rig({ profile: micron({ id, commands: { parameterPage: false } }) });
    driver.program(0, 3, 63, new Uint8Array(rawBytes));
    expect(driver.isMarkedBad(0, 3)).toBe(counts);
  });

  test.each([
    [[0x98, 0xda, 0x90, 0x15, 0xf6], true],
    [[0x98, 0xda, 0x90, 0x15, 0x76], undefined],
    [[0x98, 0xda, 0x90, 0x15], undefined],
    [[0x98, 0xda, 0x90, 0x15, 0xff], undefined],
    [[0x2c, 0xda, 0x90, 0x95, 0x86], true],
    [[0x2c, 0xda, 0x90, 0x95, 0x06], undefined],
    [[0xec, 0xda, 0x90, 0x95, 0x86], undefined],
  ])("%j say whether the chip corrects its own reads", (id, onDieEcc) => {
    expect(chipOf(...id).onDieEcc).toBe(onDieEcc);
    expect(new NandDriver(nameplate(id, foreignPage())).chip.onDieEcc).toBe(onDieEcc);
  });
});

describe("a description", () => {
  test("is asked for when neither page nor ID is known", () => {
    const error = thrownBy(() => new NandDriver(nameplate([0x12, 0x34])));
    expect(error.code).toBe("unknown-chip");
    expect(error.message).toMatch(/12 34.*description/);
  });

  test("needs only the geometry, and overrules the ID", () => {
    const description = { pageBytes: 512, spareBytes: 16, pagesPerBlock: 16, blocks: 100 };
    const { driver, write, read } = rig({ profile: "toshiba-32mb", blocks: 100 }, { description });
    expect(driver.programRun([write(99, 0)])).toEqual([]);
    expect(read(99, 0)).toEqual(write(99, 0).data);
    expect(() => read(100, 0)).toThrow(/block must be a whole number from 0 to 99/);
  });

  test.each([
    [{ ...geometry, pagesize: 1 }, /no field "pagesize"/],
    [{ ...geometry, blocks: undefined }, /blocks must be a whole number, 1 or more, not missing/],
    [{ ...geometry, cacheRead: "yes" }, /cacheRead must be a boolean/],
    [{ ...geometry, cacheProgram: "yes" }, /cacheProgram must be "none"/],
    [{ ...geometry, tRMaxNs: -1 }, /tRMaxNs must be a whole number/],
    [{ ...geometry, timingMode: 6 }, /timingMode must be from 0 to 5/],
    [{ ...geometry, columnCycles: 1 }, /columnCycles is 1/],
    [{ ...geometry, badBlockMarkOffset: 224 }, /outside the spare area/],
    [[], /must have the fields/],
  ])("that is wrong is refused by field (%#)", (description, words) => {
    const error = thrownBy(() => new NandDriver(new MiniChip(), { description }));
    expect(error).toMatchObject({ code: "bad-description", message: expect.stringMatching(words) });
  });
});

describe("dies", () => {
  test.each(["ready-pin", "poll"])("are counted (%s)", (wait) => {
    expect([1, 3, 8].map((dies) => rig({ ...TINY, dies }, { wait }).driver.dies)).toEqual([1, 3, 8]);
  });

  test("are not counted twice on a model that ignores chip enable, or has only its low bit", () => {
    const chip = new MiniChip({ dies: 2 });
    expect(new NandDriver(patched(chip, { select: (die) => chip.select(die % 2) })).dies).toBe(2);
    expect(new NandDriver(patched(chip, { select: () => {} })).dies).toBe(1);
  });

  test("that are asked for and absent are an error", () => {
    expect(thrownBy(() => rig({ ...TINY, dies: 2 }, { dies: 3 }))).toMatchObject({ code: "dead-bus", die: 2 });
  });
});

test.each([{ cahce: false }, { wait: "spin" }, { dies: 0 }, { cache: "off" }])(
  "the options %j are refused",
  (options) => {
    expect(thrownBy(() => new NandDriver(new MiniChip(), options)).code).toBe("bad-request");
  },
);

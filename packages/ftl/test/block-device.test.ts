import { Opcode } from "@nandlab/bus";
import { NandDriver } from "@nandlab/driver";
import { Ftl } from "@nandlab/ftl";
import { describe, expect, test, vi } from "vitest";
import { Rig, SECTOR, SMALL, TINY, thrownBy } from "./rig.js";

describe("reads, writes and trims", () => {
  test("every alignment and length within three pages reads back, also after a remount", () => {
    const rig = new Rig(SMALL);
    for (let sector = 0; sector < 8; sector++) {
      for (let count = 1; count <= 12; count++) {
        rig.write(sector, count);
        rig.expectSectors(0, 24);
        rig.trim(sector + 2, Math.ceil(count / 2));
        rig.expectSectors(0, 24);
      }
    }
    rig.remount();
    expect(rig.readVersions(0, 24)).toEqual(rig.current.slice(0, 6).flat());
  });

  test("the host is offered exactly the share of raw pages that is not spare", () => {
    expect(new Rig({ blocks: 100 }, { spare: 0.3 }).ftl.sizeBytes).toBe(70 * 64 * 2048);
  });

  test("unwritten sectors read as zeros without touching the chip", () => {
    const rig = new Rig(SMALL);
    const target = new Uint8Array(8192).fill(7);
    expect(rig.measure(() => rig.ftl.read(512, target)).reads).toBe(0);
    expect(target.every((byte) => byte === 0)).toBe(true);
  });

  test("a host read of one page costs one flash read", () => {
    const rig = new Rig(SMALL);
    rig.fill();
    rig.churn(2);
    rig.sync();
    expect(rig.measure(() => rig.verify()).reads).toBe(rig.pages);
  });

  test("sectors that arrive one by one share a program", () => {
    const rig = new Rig(SMALL);
    for (let sector = 0; sector < 40; sector++) rig.write(sector, 1);
    rig.sync();
    expect(rig.ftl.counters.programsByCause.host).toBe(10);
  });

  test("a sector of all FFh survives a cut, and its page is not programmed twice", () => {
    const rig = new Rig(TINY, { spare: 0.5 });
    const ones = new Uint8Array(rig.ftl.pageBytes).fill(0xff);
    for (let page = 0; page < 10; page++) {
      rig.ftl.write(page * ones.length, ones);
      rig.sync();
      rig.powerCycle();
      rig.mount();
    }
    const all = new Uint8Array(10 * ones.length);
    rig.ftl.read(0, all);
    expect(all.every((byte) => byte === 0xff)).toBe(true);
    expect(rig.chip.counters.violations).toBe(0);
  });

  test("pages in a row go out by cache program and come back by cache read", () => {
    const rig = new Rig(SMALL);
    const command = vi.spyOn(rig.chip.bus, "command");
    const sent = (opcode) => command.mock.calls.filter(([cycle]) => cycle === opcode).length;
    rig.write(0, 32);
    rig.sync();
    rig.expectSectors(0, 32);
    expect(sent(Opcode.PROGRAM_CACHE)).toBe(8);
    expect(sent(Opcode.READ_CACHE)).toBe(7);
  });

  test.each([
    ["mt29f2g08", { blocks: 40 }],
    ["toshiba-32mb", { profile: "toshiba-32mb", blocks: 80 }],
    ["large-512g", { profile: "large-512g", blocks: 24, dies: 2, geometry: { pagesPerBlock: 8 } }],
    ["blocks of 12 pages", { blocks: 90, dies: 3, geometry: { pagesPerBlock: 12 } }],
  ])("%s keeps its data through collection, a clean stop and a cut", (_name, chip) => {
    const rig = new Rig(chip, { spare: 0.4 });
    rig.fill();
    rig.churn(2);
    rig.remount();
    for (let request = 0; request < 500; request++) rig.anyRequest();
    rig.crash();
    expect(rig.ftl.check()).toEqual([]);
  });
});

describe("misuse", () => {
  const { ftl } = new Rig(SMALL);
  const sector = new Uint8Array(SECTOR);

  test.each([
    ["an unaligned offset", () => ftl.write(100, sector), /not aligned/],
    ["an unaligned length", () => ftl.read(0, new Uint8Array(100)), /not aligned/],
    ["an offset that is no number", () => ftl.trim(Number.NaN, 512), /not aligned/],
    ["a negative offset", () => ftl.read(-512, sector), /outside/],
    ["a write past the end", () => ftl.write(ftl.sizeBytes, sector), /outside/],
    ["a short buffer", () => ftl.write(0, sector, 1024), /buffer of only 512/],
    ["a block that does not exist", () => ftl.blockInfo(0, 128), /no block 128/],
  ])("%s is refused, and the FTL goes on", (_name, misuse, message) => {
    expect(thrownBy(misuse)).toMatchObject({ code: "bad-request", message: expect.stringMatching(message) });
    ftl.write(0, sector);
  });

  test.each([
    [{ spare: 0 }, /spare must be above 0/],
    [{ spare: 1 }, /at least one page/],
    [{ gc: "lru" }, /greedy, fifo, cost-benefit/],
    [{ redundantBytes: 7 }, /has room for 6/],
    [{ wearSpread: 0 }, /wearSpread/],
  ])("the options %j are refused", (options, message) => {
    expect(thrownBy(() => new Rig(SMALL, options))).toMatchObject({
      code: "bad-option",
      message: expect.stringMatching(message),
    });
  });

  test("too little spare is refused before anything is written, and the advice is the least that works", () => {
    const rig = new Rig({ blocks: 64 }, { spare: 0.02 }, { format: false });
    const least = Number(/use a spare of ([\d.]+)/.exec(thrownBy(() => rig.format()).message)[1]);
    expect(rig.chip.counters).toMatchObject({ programs: 0, erases: 0 });
    expect(thrownBy(() => Ftl.format(rig.driver(), { spare: least - 0.001 })).code).toBe("bad-option");
    expect(Ftl.format(rig.driver(), { spare: least }).health().spareBlocksLeft).toBe(0);
  });

  test("a chip whose spare area cannot hold the ECC is refused with the reason", () => {
    const error = thrownBy(() => new Rig({ blocks: 64, geometry: { spareBytes: 32 } }));
    expect(error).toMatchObject({ code: "unsupported-chip", message: expect.stringMatching(/32 spare bytes/) });
  });

  test.each([
    ["fewer dies", (rig) => Ftl.mount(new NandDriver(rig.chip.bus, { dies: 2 })), /120 blocks on 3 dies/],
    ["no payload", (rig) => Ftl.mount(rig.driver(), { payload: false }), /payload setting/],
  ])("a mount with %s than the format had is refused, and writes nothing", (_name, mount, message) => {
    const rig = new Rig({ ...SMALL, blocks: 40, dies: 3 });
    rig.fill();
    for (const stop of [() => rig.powerCycle(), () => rig.stop()]) {
      stop();
      const refusal = { code: "mismatch", message: expect.stringMatching(message) };
      expect(rig.measure(() => expect(thrownBy(() => mount(rig))).toMatchObject(refusal))).toMatchObject({
        programs: 0,
        erases: 0,
      });
      rig.mount();
    }
  });

  test("a blank chip does not mount, and is left blank", () => {
    const rig = new Rig(SMALL, {}, { format: false });
    expect(thrownBy(() => rig.mount()).code).toBe("not-formatted");
    expect(rig.chip.counters).toMatchObject({ programs: 0, erases: 0 });
  });

  test("a driver's error passes through once, and then the FTL asks to be mounted again", () => {
    const rig = new Rig(SMALL);
    rig.fill();
    rig.chip.bus.writeProtect(true);
    expect(thrownBy(() => rig.churn(1)).code).toBe("write-protected");
    expect(thrownBy(() => rig.ftl.sync())).toMatchObject({
      code: "closed",
      message: expect.stringMatching(/mount it again/),
    });
    rig.chip.bus.writeProtect(false);
    rig.mount();
    rig.verify();
  });

  test("a read-only mount writes nothing, after a clean stop or a cut", () => {
    const rig = new Rig(SMALL);
    rig.fill();
    for (const stop of [() => rig.powerCycle(), () => rig.stop()]) {
      stop();
      const cost = rig.measure(() => {
        rig.mount({ readOnly: true });
        rig.verify();
        expect(thrownBy(() => rig.ftl.write(0, sector)).code).toBe("read-only");
        expect(rig.ftl.check()).toEqual([]);
        rig.stop();
      });
      expect(cost).toMatchObject({ programs: 0, erases: 0 });
      rig.mount();
    }
  });
});

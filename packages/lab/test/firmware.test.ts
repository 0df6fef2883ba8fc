import { expect, test } from "vitest";
import { scriptFirmware } from "../../firmware/src/script/script-firmware.js";
import { crash, endure, run } from "../src/index.js";
import { inPlace } from "./support/in-place.mjs";

/** The in-place firmware, with some of its calls replaced by what `change` makes of the sound ones. */
function firmware(options = {}, change = (_disk, _board) => ({})) {
  const boot = (board) => {
    const disk = inPlace(options)(board);
    return { ...disk, ...change(disk, board) };
  };
  return scriptFirmware({ default: boot }, "mine");
}

const MIXED = { blocks: 24, ops: 150, readPercent: 40, trimPercent: 20, fill: false };

test("firmware is measured at the chip, and has none of our FTL's counters", async () => {
  const faults = [{ kind: "bad-block", block: 3 }] as const;
  const result = await run(
    { blocks: 16, ops: 40, size: 512, faults, faultsFile: "f.yaml", gc: "fifo" },
    { disk: firmware() },
  );
  expect(result).toMatchObject({
    ok: true,
    chip: { logicalBytes: 8 * 2048 },
    flash: { programs: 40, erases: 40 },
    writeAmplification: 4,
    factoryBadBlocks: 1,
    blocksRetired: 0,
    programsByCause: null,
    bitErrors: null,
    verify: { remounted: true, checked: 32, mismatches: 0 },
  });
  expect(result.wearMap.marks).toEqual([{ cell: 3, bad: 1, retired: 0, badBytes: 0 }]);
  expect(result.warnings).toContain("--gc is a setting of our FTL, and has no effect on firmware.");
  expect(result.command).toMatch(/--firmware mine .*--size 512/);
});

test("a block that firmware marks bad counts as retired", async () => {
  const disk = firmware({}, (_disk, { pages }) => ({
    close() {},
    sync: () => void (pages.isBad(12) || pages.markBad(12)),
  }));
  expect(await run({ blocks: 16, ops: 4 }, { disk })).toMatchObject({ ok: true, blocksRetired: 1 });
});

test.each([128, 512, 2040, 2048])(
  "parts of %i-byte sectors are written, trimmed and read back",
  async (sectorBytes) => {
    for (const size of [512, 1024]) {
      const result = await run({ ...MIXED, size }, { disk: firmware({ sectorBytes, sectors: 16 }) });
      expect(result.failures).toEqual([]);
      expect(result.verify.checked).toBeGreaterThan(50);
    }
  },
);

test("without a trim, the data stays and the result says so", async () => {
  const result = await run(MIXED, { disk: firmware({ trims: false }) });
  expect(result.failures).toEqual([]);
  expect(result.warnings).toContain(`The firmware has no trim, so ${result.host.trims} trims were skipped.`);
});

test.each([
  ["a trim that does nothing", () => ({ trim() {} }), /Wrong data .* older data/],
  ["a write that is dropped", () => ({ write() {} }), /Wrong data .* erased bytes/],
  ["a read that fails", () => ({ read: () => -5 }), /The data was unreadable/],
  ["a write that is refused", () => ({ write: () => -28 }), /measured part: write\(\d\) returned -28/],
  ["an exception", () => ({ write: () => null.x }), /measured part: write\(\d\): TypeError/],
  ["a mount that fails", () => ({ mount: () => 3 }), /final remount: mount\(\) returned 3/],
])("%s is one failure of the run", async (_name, change, message) => {
  expect((await run(MIXED, { disk: firmware({}, change) })).failures).toEqual([expect.stringMatching(message)]);
});

test("what cannot begin is refused in words", async () => {
  const [config, disk] = [{ blocks: 16 }, firmware()];
  await expect(run({ ...config, fidelity: "timing" }, { disk })).rejects.toThrow("timing fidelity keeps none");
  await expect(run(config, { disk: firmware({ sectorBytes: 16 }) })).rejects.toThrow("a request takes 512");
  await expect(run(config, { disk: firmware({}, () => ({ format: () => 7 })) })).rejects.toThrow(
    "mine could not format the chip: format() returned 7",
  );
});

test("the chip's checks hold for firmware, at the level that is asked for", async () => {
  const disk = firmware({}, (_disk, { pages }) => ({
    close() {
      for (const page of [5, 2]) pages.program(12 * pages.pagesPerBlock + page, new Uint8Array(pages.pageBytes));
    },
  }));
  const config = { blocks: 16, ops: 2 };
  expect((await run(config, { disk })).failures[0]).toMatch(/1 violation/);
  const lenient = await run({ ...config, checks: "page-order=warning" }, { disk });
  expect([lenient.ok, lenient.warnings.at(-1)]).toEqual([true, expect.stringMatching(/^The chip gave 1 warning/)]);
});

test("a life ends when firmware refuses a write, which is a failure on a healthy chip", async () => {
  const config = { blocks: 16, endurance: 10 };
  const worn = await endure(config, { disk: firmware() });
  expect(worn).toMatchObject({ ended: "worn-out", reason: expect.stringMatching(/write\(\d\) returned -1/) });
  expect(worn.timeline.at(-1)).toMatchObject({ hostBytesWritten: worn.hostBytesWritten, wear: worn.wear });
  const early = await endure(config, { disk: firmware({}, () => ({ write: () => 1 })) });
  expect(early).toMatchObject({ ok: false, ended: "halted", failures: [expect.stringContaining("with no fault")] });
});

test("a life ends too if firmware never notices that the chip is worn out", async () => {
  const disk = firmware({}, ({ write }) => ({ write: (sector, data) => void write(sector, data) }));
  const result = await endure({ blocks: 16, endurance: 3 }, { disk });
  expect(result).toMatchObject({ ok: false, ended: "limit", wear: { max: expect.toSatisfy((max) => max > 30) } });
  expect(result.lost).toBeGreaterThan(0);
});

test.each([
  ["may lose what it had not synced", true, 0],
  ["may not lose what it had", false, 28],
])("firmware that refuses its last sync %s", async (_name, syncsWork, lost) => {
  let writesLeft = 30;
  const disk = firmware({}, ({ read, write }) => {
    const cache = new Map();
    return {
      read: (sector, target) => (cache.has(sector) ? target.set(cache.get(sector)) : read(sector, target)),
      write: (sector, data) => (writesLeft-- > 0 ? void cache.set(sector, data.slice()) : 1),
      sync() {
        if (writesLeft < 0) return 1;
        for (const [sector, data] of syncsWork ? cache : []) write(sector, data);
        return 0;
      },
    };
  });
  const result = await endure({ blocks: 16 }, { disk });
  // The write that was refused leaves the four parts of its sector unknown.
  expect([result.lost, result.verify.remounted]).toEqual([lost, true]);
});

test("a test can assert on a campaign that finds what a cut does to an erase in place", async () => {
  const result = await crash({ blocks: 12, cuts: 10 }, { disk: firmware() });
  expect(result).toMatchObject({ ok: false, verdict: "lost", config: { firmware: "mine" } });
});

import { builtInProfile, NandChip } from "@nandlab/device";

/** A `ChipFactory` for the full chip model. */
export function deviceChip(setup) {
  const { pageBytes, spareBytes, pagesPerBlock, blocks, dies, cacheProgram, cacheRead } = setup;
  const { cycleNs, tRNs, tProgNs, tCacheNs, tBersNs } = setup.timing;
  // Its cells would tie the program time to their pulses.
  const base = { ...builtInProfile("mt29f2g08"), cells: undefined, chosen: [] };
  const timing = {
    ...base.timing,
    ...{ tWcNs: cycleNs, tRcNs: cycleNs, tRNs, tProgNs, tBersNs, tCbsyNs: tCacheNs, tDcbsyrNs: tCacheNs },
    ...{ tRMaxNs: tRNs, tProgMaxNs: tProgNs, tBersMaxNs: tBersNs },
  };
  return new NandChip({
    profile: { ...base, timing, commands: { ...base.commands, cacheProgram, cacheRead } },
    geometry: { pageBytes, spareBytes, pagesPerBlock },
    blocks,
    dies,
    shortWaits: setup.shortWaits,
    junkStatus: setup.junkSeed !== null,
    seed: setup.junkSeed ?? 1,
    faults: [
      ...setup.failingPages.map((at) => ({ kind: "program-fail", ...at })),
      ...setup.failingBlocks.map((at) => ({ kind: "erase-fail", ...at })),
    ],
  });
}

/** Without the chip's description, which would spare the driver from identifying it. */
export function identifiedDeviceChip(setup) {
  const chip = deviceChip(setup);
  return { bus: chip.bus, violations: chip.violations, powerOff: () => chip.powerOff(), powerOn: () => chip.powerOn() };
}

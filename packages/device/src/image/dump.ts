import { PageRegister } from "../array/page-register.js";
import type { ArrayController } from "../control/array-controller.js";
import { storedBytes } from "../decoders/redundancy.js";
import { DeviceError } from "../errors.js";
import type { ChipProfile } from "../profiles/profile.js";

/** Every raw page of a block, as a read at the default level finds it. */
export function exportDump(controller: ArrayController, profile: ChipProfile, block: number): Uint8Array {
  const { geometry } = profile;
  const rawPageBytes = geometry.pageBytes + geometry.spareBytes;
  const register = new PageRegister(storedBytes(profile));
  const dump = new Uint8Array(geometry.pagesPerBlock * rawPageBytes);
  for (let page = 0; page < geometry.pagesPerBlock; page++) {
    controller.sense(block, page, 0, register);
    register.unload(0, dump, page * rawPageBytes, rawPageBytes);
  }
  return dump;
}

export function importDump(controller: ArrayController, profile: ChipProfile, block: number, dump: Uint8Array): void {
  const { pageBytes, spareBytes, pagesPerBlock } = profile.geometry;
  const rawPageBytes = pageBytes + spareBytes;
  const pages = dump.length / rawPageBytes;
  if (!Number.isInteger(pages) || pages > pagesPerBlock) {
    const wanted = `up to ${pagesPerBlock} whole pages of ${pageBytes}+${spareBytes} B`;
    throw new DeviceError("bad-dump", `the dump of a block is ${wanted}, not ${dump.length} B`);
  }
  const { array, ledger } = controller;
  const register = new PageRegister(storedBytes(profile));
  array.erase([block], [false], 1);
  ledger.noteBlank(block);
  for (let page = 0; page < pages; page++) {
    const raw = dump.subarray(page * rawPageBytes, (page + 1) * rawPageBytes);
    const first = raw.findIndex((byte) => byte !== 0xff);
    if (first < 0) continue;
    register.clear();
    register.load(first, raw, first, rawPageBytes - first);
    controller.redundancy.steerIn(block, page, register);
    array.program(block, page, register, false);
    ledger.noteProgram(block, page);
  }
}

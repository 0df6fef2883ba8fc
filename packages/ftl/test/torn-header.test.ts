import { expect, test } from "vitest";
import { Rig, SMALL } from "./rig.js";

const RAW = 2112;
/** On this chip the four sectors' check bytes begin here, behind the header and its own. */
const CHECKS = 2048 + 13;

test("a torn page whose header reads well while its sectors still look erased does not replace synced data", () => {
  const rig = new Rig(SMALL);
  rig.fill();
  rig.writePage(5);
  rig.ftl.sync();
  const { die, block, page } = rig.locate(5);
  rig.powerCycle();

  const dump = rig.chip.dumpBlock(die, block);
  dump.fill(0xff, page * RAW, page * RAW + 2048).fill(0xff, page * RAW + CHECKS, (page + 1) * RAW);
  rig.chip.restoreBlock(die, block, dump);
  rig.mount();
  expect(rig.readVersions(20, 4)).toEqual([6, 6, 6, 6]);
});

test("a lost sector that reads as FFh is moved as lost, and does not make its page look torn", () => {
  const rig = new Rig(SMALL);
  rig.fill();
  const { die, block, page } = rig.locate(5);
  const dump = rig.chip.dumpBlock(die, block);
  dump.fill(0xff, page * RAW + 512, page * RAW + 1024);
  rig.chip.restoreBlock(die, block, dump);

  rig.write(20, 1);
  rig.sync();
  rig.powerCycle();
  rig.mount();
  expect(rig.readVersions(20, 1)).toEqual([rig.version]);
  expect(() => rig.readVersions(21, 1)).toThrow(expect.objectContaining({ code: "unreadable" }));
});

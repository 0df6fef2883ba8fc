// A device that boots, writes four pages and stops. The figures are counts, the same on every machine.
import { NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { Ftl, FtlError } from "@nandlab/ftl";

const RECORD = new Uint8Array(4 * 2048);
const STOPS = {
  "Clean stops": { isCut: false, quickBoots: true },
  "Clean stops, `quickBoots: false`": { isCut: false, quickBoots: false },
  "A cut after each sync": { isCut: true, quickBoots: true },
};

/** Boots so many times, or until the chip is worn out. */
function live(blocks: number, endurance: number, most: number, { isCut, quickBoots }: (typeof STOPS)["Clean stops"]) {
  const chip = new NandChip({ blocks, endurance, fidelity: "timing" });
  const options = { payload: false, quickBoots };
  const driver = (): NandDriver => new NandDriver(chip.bus, { sequencer: true });
  let disk = Ftl.format(driver(), options);
  const half = disk.sizeBytes / 2;
  disk.write(0, RECORD, half);
  disk.close();
  const before = chip.counters.erases;
  let boots = 0;
  try {
    for (; boots < most; boots++) {
      chip.powerOff();
      chip.powerOn();
      disk = Ftl.mount(driver(), options);
      disk.write(half + ((boots * RECORD.length) % half), RECORD);
      if (isCut) disk.sync();
      else disk.close();
    }
  } catch (error) {
    if (!(error instanceof FtlError && error.code === "read-only")) throw error;
  }
  const counts = Array.from({ length: blocks }, (_, block) => chip.eraseCount(0, block));
  const errors = counts.map((count, block) => Math.abs(disk.blockInfo(0, block).eraseCount - count));
  const evenness = counts.reduce((sum, count) => sum + count) / blocks / Math.max(...counts);
  return { boots, erasesPerBoot: (chip.counters.erases - before) / boots, countError: Math.max(...errors), evenness };
}

console.log("| Each boot ends in | Erases a boot | Worst erase count | Boots in a life | Mean wear at its end |");
console.log("|---|---|---|---|---|");
for (const [name, stop] of Object.entries(STOPS)) {
  const { erasesPerBoot, countError } = live(512, 100_000, 1500, stop);
  const { boots, evenness } = live(208, 50, Number.POSITIVE_INFINITY, stop);
  const wear = `${(100 * evenness).toFixed(0)}% of the most`;
  console.log(
    `| ${name} | ${erasesPerBoot.toFixed(2)} | ${countError} off | ${boots.toLocaleString("en-US")} | ${wear} |`,
  );
}

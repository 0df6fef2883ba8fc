import type { NandChip } from "@nandlab/device";
import type { RunHooks } from "../../../../packages/lab/src/run/run.js";

/** Hooks that hand a run's chip to `tamper` once the fill is done. */
export function afterTheFill(tamper: (chip: NandChip) => void): RunHooks {
  let chip: NandChip;
  return {
    wrapBus(bus, itsChip) {
      chip = itsChip;
      return bus;
    },
    onProgress(phase, done, total) {
      if (phase === "filling" && done === total) tamper(chip);
    },
  };
}

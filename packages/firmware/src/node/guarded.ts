import { type Context, createContext, Script } from "node:vm";
import type { Firmware } from "../contract/disk.js";
import { FirmwareError } from "../contract/errors.js";
import { patienceSeconds } from "./patience.js";

let runner: { readonly script: Script; readonly context: Context } | undefined;

/**
 * Runs `work`, which calls into `firmware`, and ends it with a `hung` error if JavaScript firmware loops for ever. The
 * limit is for all of `work`, so keep that to well under a second. Work that is ended runs no `catch` or `finally`.
 */
export function guarded<T>(firmware: Firmware, work: () => T): T {
  if (firmware.endsLoops) return work();
  const seconds = patienceSeconds();
  runner ??= { script: new Script("work()"), context: createContext({}) };
  runner.context.work = work;
  try {
    return runner.script.runInContext(runner.context, { timeout: Math.ceil(1000 * seconds), displayErrors: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    throw new FirmwareError(
      "hung",
      `${firmware.name} had not returned after ${seconds} s. If it is only slow, raise NANDLAB_HANG_SECONDS`,
    );
  } finally {
    runner.context.work = undefined;
  }
}

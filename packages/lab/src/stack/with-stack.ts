import type { Firmware } from "@nandlab/firmware";
import type { Policies, StackConfig } from "./config.js";
import { NO_FILES } from "./files.js";
import { type FirmwareHooks, openFirmwareStack } from "./firmware-stack.js";
import { withPolicies } from "./policies.js";
import { openStack, type Stack } from "./stack.js";

export interface DiskHooks extends FirmwareHooks {
  /** Stands in for the file that `config.firmware` names. The caller disposes of it. */
  readonly disk?: Firmware;
  readonly policies?: Policies;
}

/** Runs `work` on the disk that the config asks for: the firmware that it names, or else our FTL with its policies. */
export async function withStack<T>(
  config: StackConfig,
  hooks: DiskHooks,
  work: (stack: Stack) => Promise<T>,
): Promise<T> {
  const { files = NO_FILES, disk, policies } = hooks;
  if (config.firmware === undefined) return work(openStack(await withPolicies(config, files, policies), hooks));
  const firmware = disk ?? (await files.loadFirmware(config.firmware));
  try {
    return await work(openFirmwareStack(config, firmware, hooks));
  } finally {
    if (disk === undefined) firmware.dispose?.();
  }
}

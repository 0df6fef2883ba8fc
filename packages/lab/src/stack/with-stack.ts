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
  const { files = NO_FILES, policies } = hooks;
  if (config.firmware === undefined) return work(openStack(await withPolicies(config, files, policies), hooks));
  return withFirmware(config.firmware, hooks, (firmware) => work(openFirmwareStack(config, firmware, hooks)));
}

/** Runs `work` with the `disk` of the hooks, or else with the firmware at `path`, which it then disposes of. */
export async function withFirmware<T>(
  path: string,
  { files = NO_FILES, disk }: DiskHooks,
  work: (firmware: Firmware) => Promise<T>,
): Promise<T> {
  const firmware = disk ?? (await files.loadFirmware(path));
  try {
    return await work(firmware);
  } finally {
    if (disk === undefined) firmware.dispose?.();
  }
}

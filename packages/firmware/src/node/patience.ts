import { FirmwareError } from "../contract/errors.js";

const DEFAULT_SECONDS = 10;
const MAX_SECONDS = 1_000_000;

/** How long JavaScript or native firmware may run, by the wall clock, before it counts as hung. */
export function patienceSeconds(): number {
  const text = process.env.NANDLAB_HANG_SECONDS;
  if (!text) return DEFAULT_SECONDS;
  const seconds = Number(text);
  if (seconds > 0 && seconds <= MAX_SECONDS) return seconds;
  throw new FirmwareError(
    "bad-firmware",
    `NANDLAB_HANG_SECONDS is "${text}", and must be above 0, up to ${MAX_SECONDS}`,
  );
}

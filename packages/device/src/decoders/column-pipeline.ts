import type { Timing } from "../profiles/profile.js";

/**
 * The bus cycles that the die can keep up with. Data out takes three stages (address and redundancy check, column
 * sense, output) and data in two (the same first stage, then the load). Pipelined, they work on neighbouring bytes at
 * once, and the longest sets the cycle; otherwise they add up. No cycle is shorter than the pins' own tWC and tRC.
 */
export function cycleTimes({ tWcNs, tRcNs, stages }: Timing): { tWcNs: number; tRcNs: number } {
  if (stages === undefined) return { tWcNs, tRcNs };
  const { pipelined, addressNs, senseNs, outputNs, loadNs } = stages;
  return {
    tWcNs: Math.max(tWcNs, pipelined ? Math.max(addressNs, loadNs) : addressNs + loadNs),
    tRcNs: Math.max(tRcNs, pipelined ? Math.max(addressNs, senseNs, outputNs) : addressNs + senseNs + outputNs),
  };
}

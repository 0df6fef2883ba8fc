import { type ChipOptions, NandChip } from "@nandlab/device";
import type { Board } from "@nandlab/firmware";

export function rig(options: ChipOptions = {}): { chip: NandChip; board: Board; lines: string[] } {
  const chip = new NandChip({ blocks: 8, onViolation: "throw", ...options });
  const lines: string[] = [];
  const board = {
    bus: chip.bus,
    description: chip.description,
    dies: chip.dies,
    log: (line: string) => void lines.push(line),
  };
  return { chip, board, lines };
}

/** What `work` throws or rejects with, as "code: message". */
export async function failureOf(work: () => unknown): Promise<string> {
  try {
    await work();
  } catch (error) {
    const { code, message } = error as { code?: string; message: string };
    return `${code}: ${message}`;
  }
  return "no failure";
}

import { loadChip } from "@nandlab/device/node";
import { inspectChip, plural, summarizeInspection } from "@nandlab/lab/internal";
import type { Command } from "commander";
import { ExitCode } from "../cli/exit.js";
import { note, print, printJson } from "../cli/output.js";

export function registerInspect(program: Command): void {
  program
    .command("inspect")
    .description("show a saved chip's wear, bad blocks, bad bytes and health, and check its data")
    .argument("<image>", "a file that --image made; it is only read")
    .option("--json", "print one JSON object, with every block and byte")
    .addHelpText("after", "\nExample:\n  nandlab endure --image worn.img && nandlab inspect worn.img")
    .action(async (image: string, { json }: { json?: boolean }) => {
      const inspection = inspectChip(loadChip(image));
      if (!inspection.ok) process.exitCode = ExitCode.FAILED;
      if (json) printJson(inspection);
      else print(summarizeInspection(inspection));
      if (!inspection.ok) note(`nandlab: ${image} has ${plural(inspection.problems.length, "problem")}`);
    });
}

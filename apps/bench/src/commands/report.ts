import { basename } from "node:path";
import { UsageError } from "@nandlab/lab/internal";
import type { Command } from "commander";
import { checkOutput, writeAtomically } from "../cli/files.js";
import { note } from "../cli/output.js";

interface ReportFlags {
  report: string;
  label?: string[];
}

const EXAMPLE = `
Example:
  nandlab run --gc greedy --json > greedy.json
  nandlab run --gc fifo --json > fifo.json
  nandlab report greedy.json fifo.json --report gc.html`;

async function report(files: string[], { report: target, label: labels }: ReportFlags): Promise<void> {
  if (labels && labels.length !== files.length) {
    throw new UsageError(
      "bad-option",
      `give one --label for each of the ${files.length} results, not ${labels.length}`,
    );
  }
  checkOutput(target, files);
  const { readResult } = await import("../cli/saved-result.js");
  const results = [];
  for (const file of files) results.push(await readResult(file));

  if (results.length === 1) {
    const { renderRunReport } = await import("@nandlab/report");
    writeAtomically(target, renderRunReport(results[0], labels?.[0]));
  } else {
    const { contendersOf, renderComparison } = await import("@nandlab/report");
    const labelled = labels && results.map((result, index) => ({ label: labels[index], results: [result] }));
    writeAtomically(
      target,
      renderComparison(
        labelled ??
          contendersOf(
            results,
            files.map((file) => basename(file)),
          ),
      ),
    );
  }
  note(`The report is in ${target}`);
}

export function registerReport(program: Command): void {
  program
    .command("report")
    .description("make an HTML report of a saved result, or compare several side by side")
    .argument("<results...>", "files that hold the output of `nandlab run --json`")
    .option("--report <file>", "where to write it", "nandlab-report.html")
    .option(
      "--label <text>",
      "a result's name, once for each (default: the settings that differ)",
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .addHelpText("after", EXAMPLE)
    .action(report);
}

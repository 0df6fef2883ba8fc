/** How a command hands over a run's result. */

import type { RunResult } from "@nandlab/lab/internal";
import { summarize } from "@nandlab/lab/internal";
import { Option } from "commander";
import { ExitCode } from "./exit.js";
import { writeAtomically } from "./files.js";
import { note, print, printJson, warn } from "./output.js";

export interface ResultFlags {
  json?: boolean;
  report?: string;
}

export function resultOptions(): Option[] {
  return [
    new Option("--json", "print the result as one JSON object"),
    new Option("--report <file>", "write an HTML report that needs no network"),
  ];
}

/** Prints the result and its warnings, sets the exit code, and writes the report if one is asked for. */
export async function deliverResult(result: RunResult, { json, report }: ResultFlags): Promise<void> {
  if (!result.ok) process.exitCode = ExitCode.FAILED;
  // The report comes first, because a reader that closes the pipe ends the process. The figures are shown even so.
  try {
    if (report !== undefined) {
      const { renderRunReport } = await import("@nandlab/report");
      writeAtomically(report, renderRunReport(result));
    }
  } finally {
    if (json) printJson(result);
    else print(summarize(result));
    for (const warning of result.warnings) warn(warning);
    for (const failure of result.failures) note(`nandlab: ${failure}`);
  }
  if (report !== undefined) note(`The report is in ${report}`);
}

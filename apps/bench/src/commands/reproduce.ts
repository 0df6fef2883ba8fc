import { parseProfile } from "@nandlab/device";
import { formatTable, KINDS_EXPLAINED, ROW_HEAD, rowCells, runExperiments } from "@nandlab/lab/internal";
import type { Command } from "commander";
import { readDataFile } from "../cli/data-file.js";
import { ExitCode } from "../cli/exit.js";
import { checkOutput, writeAtomically } from "../cli/files.js";
import { note, print, printJson } from "../cli/output.js";
import { wholeNumber } from "../cli/values.js";

interface ReproduceFlags {
  chip?: string;
  seed: number;
  report?: string;
  json?: boolean;
}

const EXAMPLES = `
Examples:
  nandlab reproduce --report sources.html
  nandlab chips toshiba-32mb > mine.yaml    # edit it, then see which figures still hold:
  nandlab reproduce --chip mine.yaml`;

async function reproduce({ chip, seed, report, json }: ReproduceFlags): Promise<void> {
  if (report !== undefined) checkOutput(report, chip === undefined ? [] : [chip]);
  const edited = chip === undefined ? undefined : await readDataFile(chip, parseProfile);
  const findings = runExperiments(seed, edited);
  const rows = findings.flatMap((found) => found.rows);
  const tables = findings.flatMap((found) => found.tables);
  const held = rows.filter(({ ok }) => ok).length;

  if (json) printJson({ ok: held === rows.length, seed, rows, tables });
  else {
    for (const { title, head, rows: cells } of tables) print(`${title}\n${formatTable([head, ...cells])}\n`);
    print(formatTable([ROW_HEAD, ...rows.map(rowCells)]));
    print(`\n${KINDS_EXPLAINED.replaceAll(". ", ".\n")}\n\n${held} of ${rows.length} rows hold.`);
  }
  if (report !== undefined) {
    const { renderFindings } = await import("@nandlab/report");
    writeAtomically(report, renderFindings(findings, seed));
    note(`The report is in ${report}`);
  }
  if (held < rows.length) process.exitCode = ExitCode.FAILED;
}

export function registerReproduce(program: Command): void {
  program
    .command("reproduce")
    .description("set the published figures of the chips beside what the model does")
    .option("--chip <file>", "an edited profile, to use in place of the built-in one of the same name")
    .option("--seed <n>", "picks the cells and the data", wholeNumber(0, 2 ** 32 - 1), 1)
    .option("--report <file>", "write an HTML report, with the voltage distributions")
    .option("--json", "print one JSON object")
    .addHelpText("after", EXAMPLES)
    .action(reproduce);
}

/** What `crash` and `endure` share: flags or a file in, a result that can be repeated out. */

import type { Files } from "@nandlab/lab";
import { codeFilesOf, type RunConfig, type StackConfig, withPolicies } from "@nandlab/lab/internal";
import { nodeFiles } from "@nandlab/lab/node";
import type { Command, Option } from "commander";
import { type ChipFlags, readChipFiles } from "./chip-options.js";
import { readDataFile } from "./data-file.js";
import { ExitCode } from "./exit.js";
import { checkOutput, writeAtomically } from "./files.js";
import { withInterrupt } from "./interrupt.js";
import { firmwareLine, note, print, printJson, warn } from "./output.js";
import { type Progress, startProgress } from "./progress.js";
import { parseConfigFile } from "./run-config.js";

interface Outcome {
  readonly ok: boolean;
  readonly failures: readonly string[];
  readonly warnings: readonly string[];
  readonly command: string;
}

interface Hooks {
  readonly files: Files;
  readonly debug: boolean;
  readonly signal: AbortSignal;
  readonly onProgress: Progress["update"];
  readonly onLog: (line: string) => void;
  readonly onNotice: (text: string) => void;
}

interface Runner<Config, Result> {
  run(config: Config, hooks: Hooks): Promise<Result>;
  summarize(result: Result): string;
  /** Makes the page for --report. Without it there is no such flag. */
  render?(result: Result): Promise<string>;
}

/** Gives `command` its `options`, whose values are the keys of `Config`, and its action. */
export function defineCampaign<Config extends StackConfig, Result extends Outcome>(
  command: Command,
  options: Option[],
  { run, summarize, render }: Runner<Config, Result>,
): void {
  for (const option of options) command.addOption(option);
  if (render) command.option("--report <file>", "write an HTML report that needs no network");
  command
    .option("--config <file>", "start from the settings in a saved --json result, or in a JSON or YAML file")
    .option("--json", "print the result as one JSON object")
    .action(
      async ({
        json,
        report,
        config: file,
        ...flags
      }: ChipFlags & { json?: boolean; report?: string; config?: string }) => {
        const saved = file === undefined ? {} : await readDataFile(file, (value) => parseConfigFile(value, options));
        if (flags.chip !== undefined) saved.chipFile = undefined;
        const config = { ...saved, ...(await readChipFiles(flags)) } as Config;
        const { trace, job, chipFile, faultsFile, image }: RunConfig = config;
        if (report !== undefined)
          checkOutput(report, [trace, job, chipFile, faultsFile, image, file, ...codeFilesOf(config)]);
        const loaded = await withPolicies(config, nodeFiles);
        const debug = Boolean(process.env.NANDLAB_DEBUG);
        const progress = await startProgress();
        const result = await withInterrupt((signal) =>
          run(loaded, {
            files: nodeFiles,
            debug,
            signal,
            onProgress: progress.update,
            onLog: firmwareLine,
            onNotice: note,
          }).finally(progress.stop),
        );
        if (!result.ok) process.exitCode = ExitCode.FAILED;
        // The report comes first, because a reader that closes the pipe ends the process. The figures are shown even so.
        try {
          if (render && report !== undefined) writeAtomically(report, await render(result));
        } finally {
          if (json) printJson(result);
          else print(summarize(result));
          for (const warning of result.warnings) warn(warning);
          for (const failure of result.failures) note(`nandlab: ${failure}`);
          if (!result.ok) note(`To repeat it:\n  ${result.command}`);
        }
        if (report !== undefined) note(`The report is in ${report}`);
      },
    );
}

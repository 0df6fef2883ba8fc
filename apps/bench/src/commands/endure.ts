import {
  codeFilesOf,
  type EndureConfig,
  type EndureHooks,
  type EndureResult,
  runEndure,
  SHORT_ENDURANCE,
  summarizeEndure,
  UNUSED_WORKLOAD_KEYS,
} from "@nandlab/lab/internal";
import { type Command, Option } from "commander";
import { defineCampaign } from "../cli/campaign.js";
import { checkOutput, writeAtomically } from "../cli/files.js";
import { firmwareLine } from "../cli/output.js";
import { runOptions } from "../cli/run-config.js";
import { realNumber, wholeNumber } from "../cli/values.js";

const EXAMPLES = `
Without --blocks the chip is a small one, and without --endurance a block is rated for ${SHORT_ENDURANCE} erases.
A trace or a job is played over and over.

Examples:
  nandlab endure --blocks 1024 --endurance 300 --fidelity timing --static-percent 90
  nandlab endure --defect-rate 0.02 --redundant-bytes 0 --json
  nandlab endure --firmware my-ftl.wasm --report life.html`;

/** Every flag that is a key of `EndureConfig`. */
function endureOptions(): Option[] {
  const replaced: readonly string[] = [...UNUSED_WORKLOAD_KEYS, "ops"];
  return [
    new Option("--static-percent <p>", "the share of the data that is written only once (default: 0)").argParser(
      realNumber(0, 99.9),
    ),
    new Option(
      "--defect-rate <p>",
      "the chance that an erase leaves its block a new stuck byte (default: 0)",
    ).argParser(realNumber(0, 1)),
    new Option("--ops <n>", "stop after so many requests (default: only at the end of life)").argParser(wholeNumber(0)),
    ...runOptions().filter((option) => !replaced.includes(option.attributeName())),
  ];
}

async function runLife(
  { report, ...config }: EndureConfig & { report?: string },
  hooks: EndureHooks,
): Promise<EndureResult> {
  const { trace, job, chipFile, faultsFile, image } = config;
  if (report !== undefined) checkOutput(report, [trace, job, chipFile, faultsFile, image, ...codeFilesOf(config)]);
  const result = await runEndure(config, { ...hooks, onLog: firmwareLine });
  if (report !== undefined) writeAtomically(report, (await import("@nandlab/report")).renderEndureReport(result));
  return result;
}

export function registerEndure(program: Command): void {
  const command = program
    .command("endure")
    .description("write until our FTL or your firmware takes no more, and check that all data can still be read")
    .option("--report <file>", "write an HTML report that needs no network")
    .addHelpText("after", EXAMPLES);
  defineCampaign(command, endureOptions(), { run: runLife, summarize: summarizeEndure });
}

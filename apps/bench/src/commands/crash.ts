import { runCrash, summarizeCrash } from "@nandlab/lab/internal";
import type { Command } from "commander";
import { defineCampaign } from "../cli/campaign.js";
import { crashOptions } from "../cli/crash-options.js";

const EXAMPLES = `
Without --blocks, the chip is a small one. A campaign overwrites all data in an --image.

Examples:
  nandlab crash --cuts 5000 --dies 2 --faults faults.yaml
  nandlab crash --fidelity cells --seed 7 --json
  nandlab crash --unsafe early-ack      fails, and prints the command that repeats it`;

export function registerCrash(program: Command): void {
  const command = program
    .command("crash")
    .description("cut the power again and again, and check what each recovery brings back")
    .addHelpText("after", EXAMPLES);
  defineCampaign(command, crashOptions(), { run: runCrash, summarize: summarizeCrash });
}

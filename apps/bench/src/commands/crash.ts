import { type Command, Option } from "commander";
import { defineCampaign } from "../cli/campaign.js";
import { chipOptions, stackOptions } from "../cli/chip-options.js";
import { oneOf, wholeNumber } from "../cli/values.js";
import { DEFAULT_CUTS, HAZARDS, UNSAFE_KINDS } from "../crash/config.js";

const EXAMPLES = `
Without --blocks, the chip is a small one. A campaign overwrites all data in an --image.

Examples:
  nandlab crash --cuts 5000 --dies 2 --faults faults.yaml
  nandlab crash --fidelity cells --seed 7 --json
  nandlab crash --unsafe early-ack      fails, and prints the command that repeats it`;

/** Every flag that is a key of `CrashConfig`. */
export function crashOptions(): Option[] {
  const unsafe =
    "test a wrong FTL: early-ack takes a page as good when the cache register frees; " +
    "no-recovery serves what it finds after a cut without making it permanent";
  return [
    new Option("--cuts <n>", `power cuts to make (default: ${DEFAULT_CUTS})`).argParser(wholeNumber(1)),
    new Option("--hazards <list>", `what else befalls the chip: all (default), none, or some of ${HAZARDS.join(",")}`),
    new Option("--unsafe <kind>", unsafe).argParser(oneOf(UNSAFE_KINDS)),
    ...chipOptions(),
    ...stackOptions(),
  ];
}

export function registerCrash(program: Command): void {
  const command = program
    .command("crash")
    .description("cut the power again and again, and check what each recovery brings back")
    .addHelpText("after", EXAMPLES);
  defineCampaign(command, crashOptions(), async () => ({
    run: (await import("../crash/crash.js")).runCrash,
    summarize: (await import("../crash/summary.js")).summarizeCrash,
  }));
}

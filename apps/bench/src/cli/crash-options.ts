import { DEFAULT_CUTS, HAZARDS, UNSAFE_KINDS } from "@nandlab/lab/internal";
import { Option } from "commander";
import { chipOptions, stackOptions } from "./chip-options.js";
import { oneOf, wholeNumber } from "./values.js";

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

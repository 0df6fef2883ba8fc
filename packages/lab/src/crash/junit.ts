import { plural } from "../base/format.js";
import type { CrashResult } from "./result.js";
import { summarizeCrash } from "./summary.js";

/** XML has no way to write most control characters. */
function asXml(text: string): string {
  return text
    .replace(/[^\P{Cc}\n\t]|[\uFFFE\uFFFF]|\p{Cs}/gu, "?")
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A campaign as one test case, in the XML that CI servers read. */
export function toJUnit(result: CrashResult): string {
  const { ok, verdict, failures, config, chip } = result;
  const name = asXml(`${config.firmware ?? "the FTL"} on ${chip.name}, ${plural(result.cuts, "cut")}`);
  const tag = verdict === "pass" ? "error" : "failure";
  const text = `${failures.join("\n")}\nTo repeat it:\n  ${result.failure?.command ?? result.command}`;
  const type = verdict === "pass" ? "unfinished" : verdict;
  const counts = `tests="1" failures="${Number(!ok && tag === "failure")}" errors="${Number(!ok && tag === "error")}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts}>`,
    `  <testsuite name="nandlab crash" ${counts}>`,
    `    <testcase classname="nandlab.crash" name="${name}">`,
    ...(ok ? [] : [`      <${tag} type="${type}" message="${asXml(failures[0])}">${asXml(text)}</${tag}>`]),
    `      <system-out>${asXml(summarizeCrash(result))}</system-out>`,
    "    </testcase>",
    "  </testsuite>",
    "</testsuites>",
    "",
  ].join("\n");
}

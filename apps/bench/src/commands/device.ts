import { once } from "node:events";
import { addAbortSignal } from "node:stream";
import { WireServer } from "@nandlab/bus";
import type { NandChip } from "@nandlab/device";
import { plural } from "@nandlab/lab/internal";
import type { Command } from "commander";
import { openChip, saveChip } from "../cli/chip-image.js";
import { type ChipFlags, chipOptions, readChipFiles } from "../cli/chip-options.js";
import { withInterrupt } from "../cli/interrupt.js";
import { note, warn } from "../cli/output.js";
import { oneOf } from "../cli/values.js";

interface DeviceFlags extends ChipFlags {
  junkStatus?: boolean;
  shortWaits?: boolean;
  violations: "error" | "warn";
}

const EXAMPLES = `
Requests, one a line: select N, cmd HEX, addr HEX..., write HEX, read N, wait NS, delay NS, now,
protect 0|1, power off|on. Each gets one reply: ok, ok VALUE or error MESSAGE.

Examples:
  printf 'cmd 90\\naddr 00\\nread 4\\n' | nandlab device
  nandlab device --chip toshiba-32mb --faults faults.yaml --image chip.img`;

export function registerDevice(program: Command): void {
  const command = program.command("device").description("serve a chip's bus on standard input and output");
  for (const option of chipOptions()) command.addOption(option);
  command
    .option("--junk-status", "fill undefined status bits with seeded junk")
    .option("--short-waits", "need ONFI's short waits, such as tWB, and report a host that cuts one short")
    .option(
      "--violations <error|warn>",
      "refuse a cycle that breaks a rule, or go on as a real chip would and list it at the end",
      oneOf(["error", "warn"]),
      "error",
    )
    .addHelpText("after", EXAMPLES)
    .action(async ({ junkStatus, shortWaits, violations, ...flags }: DeviceFlags) => {
      const config = await readChipFiles(flags);
      const { chip } = openChip(config, {
        junkStatus,
        shortWaits,
        onViolation: violations === "error" ? "throw" : "count",
      });
      if (process.stdin.isTTY) note(`${chip.profile.name} is ready. Try "cmd 90", "addr 00", "read 4". Ctrl-D ends.`);
      // A host that hangs up ends the input too. That must not end the process before the image is saved.
      process.stdout.removeAllListeners("error");
      await withInterrupt(async (signal) => {
        await serve(new WireServer(chip.bus, chip), signal);
        // Time for a page in the cache register to reach the array.
        chip.bus.delay(chip.description.tProgMaxNs + chip.profile.timing.tCbsyNs);
        if (config.image !== undefined) saveChip(chip, config.image);
      });
      listViolations(chip);
    });
}

/** Answers until the input ends, the output closes or `interrupt` fires. */
async function serve(server: WireServer, interrupt: AbortSignal): Promise<void> {
  const stop = new AbortController();
  const { signal } = stop;
  interrupt.addEventListener("abort", () => stop.abort());
  process.stdout.on("error", () => stop.abort());
  try {
    for await (const text of addAbortSignal(signal, process.stdin.setEncoding("utf8"))) {
      if (!process.stdout.write(server.receive(text))) await once(process.stdout, "drain", { signal });
    }
    process.stdout.write(server.end());
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

function listViolations(chip: NandChip): void {
  for (const { code, die, atNs, message } of chip.violations) warn(`${code}: die ${die} at ${atNs} ns: ${message}`);
  const unlisted = chip.counters.violations - chip.violations.length;
  if (unlisted > 0) warn(`and ${plural(unlisted, "more violation")}`);
}

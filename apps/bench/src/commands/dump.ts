import { statSync } from "node:fs";
import { loadChip, loadDump, saveDump } from "@nandlab/device/node";
import type { Command } from "commander";
import { type ChipFlags, chipOptions, readChipFiles } from "../cli/chip-options.js";
import { UsageError } from "../cli/errors.js";
import { checkWritable } from "../cli/files.js";
import { openChip, saveChip } from "../stack/chip.js";

const EXPORT_EXAMPLE = "  nandlab dump export chip.img chip.bin";
const IMPORT_EXAMPLE = "  nandlab dump import mtd0.bin --chip mt29f2g08 --blocks 64 --image chip.img";

export function registerDump(program: Command): void {
  const dump = program
    .command("dump")
    .description("turn a chip image into a raw dump as `nanddump --oob` makes them, or the reverse")
    .addHelpText("after", `\nExamples:\n${EXPORT_EXAMPLE}\n${IMPORT_EXAMPLE}`);

  dump
    .command("export")
    .description("write every page of an image, each followed by its spare area")
    .argument("<image>")
    .argument("<dump>")
    .addHelpText("after", `\nExample:\n${EXPORT_EXAMPLE}`)
    .action((image: string, path: string) => {
      checkWritable(path);
      const chip = loadChip(image);
      const [source, target] = [statSync(image), statSync(path, { throwIfNoEntry: false })];
      if (source.dev === target?.dev && source.ino === target.ino) {
        throw new UsageError("same-file", `"${path}" is the image itself: name another file for the dump`);
      }
      saveDump(path, chip);
    });

  const importing = dump
    .command("import")
    .description("put a dump into the chip that --image names, from its first block on")
    .argument("<dump>");
  for (const option of chipOptions()) importing.addOption(option);
  importing.addHelpText("after", `\nExample:\n${IMPORT_EXAMPLE}`).action(async (path: string, flags: ChipFlags) => {
    if (flags.image === undefined) throw new UsageError("no-image", "name the image to make or change with --image");
    const { chip } = openChip(await readChipFiles(flags));
    loadDump(path, chip);
    saveChip(chip, flags.image);
  });
}

import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { STARTER_FILES } from "@nandlab/firmware";
import { systemReason, UsageError } from "@nandlab/lab/internal";
import type { Command } from "commander";
import { print } from "../cli/output.js";

/** A path as one word for a POSIX shell, which no command takes for an option. */
function shellWord(path: string): string {
  const word = path.startsWith("-") ? `./${path}` : path;
  return /^[\w./+@:,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function writeStarter(folder: string): void {
  const refuse = (reason: string): UsageError =>
    new UsageError("cannot-write", `cannot write to "${folder}": ${reason}`);
  if (folder === "") throw refuse("the name is empty");
  const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  try {
    const taken = Object.keys(STARTER_FILES).filter((name) => exists(join(folder, name)));
    if (taken.length > 0) throw new Error(`it already has ${taken.join(", ")}. Name another folder`);
    mkdirSync(folder, { recursive: true });
    for (const [name, text] of Object.entries(STARTER_FILES)) writeFileSync(join(folder, name), text, { flag: "wx" });
  } catch (error) {
    throw refuse(systemReason(error));
  }
}

export function registerInit(program: Command): void {
  program
    .command("init")
    .description("write a small firmware in C, its header and a Makefile, to start from")
    .argument("<dir>", "the folder, which is made if need be")
    .addHelpText("after", "\nExample:\n  nandlab init my-ftl")
    .action((folder: string) => {
      writeStarter(folder);
      print(`Wrote ${Object.keys(STARTER_FILES).join(", ")} in ${folder}. With make, clang and lld installed:

  make -C ${shellWord(folder)}
  nandlab crash --firmware ${shellWord(join(folder, "firmware.wasm"))}

Then change the line in firmware.c that says TO PLANT A BUG, and run both again.`);
    });
}

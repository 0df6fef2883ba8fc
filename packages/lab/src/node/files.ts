import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { loadChip, saveChip } from "@nandlab/device/node";
import { openFioJob, openTrace } from "@nandlab/workload/node";
import { systemReason, UsageError } from "../base/errors.js";
import type { Files } from "../stack/files.js";

function checkWritable(path: string): void {
  const refuse = (reason: string): UsageError => new UsageError("cannot-write", `cannot write "${path}": ${reason}`);
  if (path === "") throw refuse("the name is empty");
  let isFolder: boolean;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    isFolder = path.endsWith("/") || (existing?.isDirectory() ?? false);
    if (existing) accessSync(path, constants.W_OK);
    if (!existing || existing.isFile()) accessSync(`${dirname(path)}/.`, constants.W_OK);
  } catch (error) {
    throw refuse(systemReason(error));
  }
  if (isFolder) throw refuse("it is a folder");
}

/** This machine's files, from the working folder. */
export const nodeFiles: Files = {
  exists: existsSync,
  checkWritable,
  loadImage: loadChip,
  saveImage: saveChip,
  openTrace,
  openJob: openFioJob,
};

import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import type { Firmware } from "../contract/disk.js";
import { FirmwareError } from "../contract/errors.js";
import { scriptFirmware } from "../script/script-firmware.js";
import { describeException, type Members } from "../script/script-program.js";
import { patienceSeconds } from "./patience.js";

const TRIAL = `
const { parentPort, workerData } = require("node:worker_threads");
const settled = () => parentPort.postMessage(0);
import(workerData).then(settled, settled);
`;

/** Nothing can interrupt an import, so a thread that can be ended tries it first. Returns what is wrong, if anything. */
async function tryImport(url: string): Promise<string | undefined> {
  const seconds = patienceSeconds();
  const thread = new Worker(TRIAL, { eval: true, workerData: url, execArgv: [], stdout: true, stderr: true });
  let timer: NodeJS.Timeout | undefined;
  const trouble = await new Promise<string | undefined>((resolve) => {
    thread.on("online", () => {
      timer = setTimeout(resolve, 1000 * seconds, `it had not finished loading after ${seconds} s`);
    });
    thread.on("message", () => resolve(undefined));
    thread.on("error", (error) => resolve(`it threw while it loaded: ${error}`));
    thread.on("exit", () => resolve("it exits, or waits for ever, while it loads"));
  });
  clearTimeout(timer);
  await thread.terminate();
  return trouble;
}

export async function loadScript(path: string): Promise<Firmware> {
  const url = pathToFileURL(path).href;
  const trouble = await tryImport(url);
  if (trouble !== undefined) throw new FirmwareError("bad-firmware", `${path}: ${trouble}`);
  try {
    return scriptFirmware((await import(url)) as Members, basename(path));
  } catch (error) {
    const reason = error instanceof FirmwareError ? error.message : describeException(error, basename(path));
    throw new FirmwareError("bad-firmware", `${path}: ${reason}`);
  }
}

/** The main entry, with this machine's files as the default. In Node, `nandlab/lab` leads here. */
import { isMapping } from "../base/values.js";
import * as lab from "../library/experiments.js";
import { nodeFiles } from "./files.js";

export { UsageError } from "../base/errors.js";
export { nodeFiles };

function withFiles<Options extends lab.CrashOptions>(options: Options): Options {
  return isMapping(options) ? { ...options, files: options.files ?? nodeFiles } : options;
}

export const run: typeof lab.run = (config, options = {}) => lab.run(config, withFiles(options));
export const crash: typeof lab.crash = (config, options = {}) => lab.crash(config, withFiles(options));
export const endure: typeof lab.endure = (config, options = {}) => lab.endure(config, withFiles(options));

import { setFlagsFromString } from "node:v8";

/**
 * V8 optimises small functions first. On the deep path of a page it then compiles each level again within the level
 * above. With these flags it starts from the large ones, which saves about a twentieth of a run of a few seconds.
 * They are those of Node 20: a V8 that lacks a flag complains of it on standard error.
 */
export function tuneCompiler(): void {
  if (!process.versions.v8.startsWith("11.3.")) return;
  setFlagsFromString("--bytecode-size-allowance-per-tick=100000");
  setFlagsFromString("--max-bytecode-size-for-early-opt=0");
}

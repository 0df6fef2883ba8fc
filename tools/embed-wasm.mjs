// Usage: embed-wasm.mjs SOURCE TARGET. Compiles an AssemblyScript file and writes it as a TypeScript module,
// so that a package carries its WebAssembly inside its JavaScript and loads it without a file system.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import asc from "assemblyscript/asc";

const [source, target] = process.argv.slice(2);
// The loader supplies the memory at its full size. Growing it detaches a buffer, and V8 then checks every access to
// every typed array in the process for that.
const flags = ["-O3", "--importMemory", "--enable", "simd", "--runtime", "stub", "--noAssert", "--use", "abort="];

let base64 = "";
const { error, stderr } = await asc.main([source, "--outFile", "module.wasm", ...flags], {
  writeFile: (name, contents) => {
    if (name.endsWith(".wasm")) base64 = Buffer.from(contents).toString("base64");
  },
});
if (error) {
  console.error(`${stderr.toString()}${source}: ${error.message}`);
  process.exit(1);
}
mkdirSync(dirname(target), { recursive: true });
writeFileSync(target, `// Built from ${source}.\nexport const WASM_BASE64: string = "${base64}";\n`);

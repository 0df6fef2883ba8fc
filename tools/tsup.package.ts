import { existsSync } from "node:fs";
import { defineConfig } from "tsup";

const NODE_ENTRY = "src/node/index.ts";

/** Every library builds the same way: a main entry that runs anywhere, and `/node` for what needs Node. */
export default defineConfig({
  entry: { index: "src/index.ts", ...(existsSync(NODE_ENTRY) ? { node: NODE_ENTRY } : {}) },
  format: "esm",
  target: "es2022",
  removeNodeProtocol: false,
  dts: true,
  clean: true,
});

import { existsSync } from "node:fs";
import { defineConfig } from "tsup";

const extras = ["node", "internal"]
  .map((name) => [name, `src/${name}/index.ts`])
  .filter(([, path]) => existsSync(path));

/** Every library builds the same way: a main entry that runs anywhere, `/node` for what needs Node, `/internal` for the app. */
export default defineConfig({
  entry: { index: "src/index.ts", ...Object.fromEntries(extras) },
  format: "esm",
  target: "es2022",
  removeNodeProtocol: false,
  dts: true,
  clean: true,
});

import { defineConfig } from "tsup";

export default defineConfig({
  entry: { main: "src/main.ts", "sweep-thread": "src/sweep/thread.ts" },
  format: "esm",
  target: "node20",
  // Every command loads these. They start sooner as a few files, without the parts that nothing uses.
  noExternal: [/^@nandlab\//, "zod"],
  clean: true,
});

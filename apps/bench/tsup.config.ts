import { defineConfig } from "tsup";

export default defineConfig({
  entry: { main: "src/main.ts", "sweep-thread": "src/sweep/thread.ts" },
  format: "esm",
  target: "node20",
  clean: true,
});

import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const root = fileURLToPath(new URL(".", import.meta.url));

function suite(name: string, pattern: string, exclude: string[] = []) {
  const include = [`{packages,apps}/*/test/**/${pattern}`, `tools/test/**/${pattern}`];
  return { extends: true as const, test: { name, include, exclude } };
}

export default defineConfig({
  resolve: {
    alias: [
      { find: /^@nandlab\/(\w+)\/node$/, replacement: `${root}packages/$1/src/node/index.ts` },
      { find: /^@nandlab\/(\w+)$/, replacement: `${root}packages/$1/src/index.ts` },
    ],
  },
  test: {
    // Nothing is judged by the wall clock: the limit only ends a hang.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: "100%",
    projects: [
      suite("unit", "*.test.ts", ["**/*.data.test.ts", "**/*.system.test.ts"]),
      suite("data", "*.data.test.ts"),
      suite("system", "*.system.test.ts"),
    ],
  },
});

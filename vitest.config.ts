import { fileURLToPath } from "node:url";
import { defineConfig, type TestProjectInlineConfiguration } from "vitest/config";

const root = fileURLToPath(new URL(".", import.meta.url));

const alias = [
  { find: /^@nandlab\/(\w+)\/(node|internal)$/, replacement: `${root}packages/$1/src/$2/index.ts` },
  { find: /^@nandlab\/(\w+)$/, replacement: `${root}packages/$1/src/index.ts` },
];

function suite(name: string, pattern: string, exclude: string[] = []): TestProjectInlineConfiguration {
  return {
    resolve: { alias },
    test: {
      name,
      include: [`{packages,apps}/*/test/**/${pattern}`, `tools/test/**/${pattern}`],
      exclude,
      // Node loads the sources itself. Vitest's runner makes each import a getter, which slows hot loops severalfold.
      server: { deps: { external: [/\/(packages|apps)\/\w+\/src\//] } },
      execArgv: ["--import", "tsx"],
      // A worker loads and optimises the sources once, for all of its files.
      isolate: false,
      restoreMocks: true,
      unstubEnvs: true,
      // Nothing is judged by the wall clock: the limit only ends a hang.
      testTimeout: 180_000,
      hookTimeout: 180_000,
    },
  };
}

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      suite("unit", "*.test.ts", ["**/*.slow.test.ts", "**/*.data.test.ts", "**/*.system.test.ts"]),
      suite("slow", "*.slow.test.ts"),
      suite("data", "*.data.test.ts"),
      suite("system", "*.system.test.ts"),
    ],
  },
});

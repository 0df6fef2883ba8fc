import type { Options } from "tsup";

const TOP_LEVEL_VAR = /^var ([A-Z]\w*) = /gm;

/**
 * esbuild turns each top-level `const` and class of a bundle into a `var`, which V8 cannot fold into the code that
 * uses it. This turns back those that are assigned once, and saves about a twentieth of a long run.
 */
export const constBindings: NonNullable<Options["plugins"]>[number] = {
  name: "const-bindings",
  renderChunk(code, { path }) {
    if (!path.endsWith(".js")) return undefined;
    const assignments = new Map<string, number>();
    // `Name || {}` is how a compiled enum reads itself before it is set.
    for (const [, name] of code.matchAll(/(?<![.\w$])([A-Z]\w*)(?: (?:[-+*/|&^?]*=(?![=>])|\|\|)|\+\+|--)/g)) {
      assignments.set(name, (assignments.get(name) ?? 0) + 1);
    }
    return {
      code: code.replace(TOP_LEVEL_VAR, (line, name) => (assignments.get(name) === 1 ? `const ${name} = ` : line)),
    };
  },
};

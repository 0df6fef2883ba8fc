import { checkFailurePatterns, checkProperties, MiniChip } from "@nandlab/testkit";
import { describe, expect, test } from "vitest";

describe.each([["MiniChip", (setup) => new MiniChip(setup)]])("NandDriver on %s", (_, chip) => {
  test("gives every page its one true outcome, whatever the operations, failures, timing and junk", () => {
    expect(() => checkProperties({ chip, runs: 500 })).not.toThrow();
  });

  test("lays every pattern of failures in runs of 1 to 8 pages to the right pages, with both endings", () => {
    expect(checkFailurePatterns({ chip })).toBe(510 * 2 * 2);
  });
});

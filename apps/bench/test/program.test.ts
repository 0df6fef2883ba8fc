import { expect, test } from "vitest";
import { RunError, UsageError } from "../../../packages/lab/src/base/errors.js";
import { describeFailure } from "../src/cli/exit.js";
import { byteSize, wholeNumber } from "../src/cli/values.js";
import { createProgram } from "../src/program.js";
import { nandlab } from "./support/nandlab.js";

test("every command's help has an example", async () => {
  for (const name of ["", ...createProgram().commands.map((command) => command.name())]) {
    const { code, stdout } = await nandlab(`${name} --help`);
    expect(code).toBe(0);
    expect(stdout, name).toMatch(new RegExp(`Examples?:[^]*nandlab ${name}`));
  }
});

test("an unknown option is bad usage", async () => {
  expect(await nandlab("--versoin")).toMatchObject({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining("--version"),
  });
});

test("bad input exits 2, failed work exits 1, and neither they nor a bug show a stack trace", () => {
  expect(describeFailure(new UsageError("bad-file", "no good"))).toEqual({ message: "no good", exitCode: 2 });
  expect(describeFailure(new RunError("cannot-write", "full"))).toEqual({ message: "full", exitCode: 1 });
  expect(describeFailure(new TypeError("oops"))).toEqual({
    message: expect.stringMatching(/^internal error: oops[^\n]*$/),
    exitCode: 1,
  });
});

test("sizes take binary suffixes in any case", () => {
  expect(["512", "4k", "4K", "4KiB", "4 kb", "1.5M", "2g"].map(byteSize)).toEqual([
    512, 4096, 4096, 4096, 4096, 1_572_864, 2_147_483_648,
  ]);
  for (const text of ["", "0", "-4k", "4q", "0.3", "k", "1.2.3k"]) expect(() => byteSize(text), text).toThrow(/size/);
});

test("a count is whole and in range", () => {
  expect(["7", "1e3", "1_000"].map(wholeNumber(1, 1000))).toEqual([7, 1000, 1000]);
  for (const text of ["", "0", "1001", "1.5", "12abc", "0x10", "NaN", "1,000"]) {
    expect(() => wholeNumber(1, 1000)(text), text).toThrow("from 1 to 1000");
  }
});

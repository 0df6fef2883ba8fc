#!/usr/bin/env node
import { tuneCompiler } from "./cli/compiler.js";
import { leaveQuietlyOnClosedPipe } from "./cli/output.js";
import { runProgram } from "./program.js";

tuneCompiler();
leaveQuietlyOnClosedPipe();
process.exitCode = await runProgram(process.argv.slice(2));

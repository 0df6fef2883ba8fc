#!/usr/bin/env node
import { leaveQuietlyOnClosedPipe } from "./cli/output.js";
import { runProgram } from "./program.js";

leaveQuietlyOnClosedPipe();
process.exitCode = await runProgram(process.argv.slice(2));

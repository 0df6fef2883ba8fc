import { printable } from "@nandlab/lab/internal";

/** A result, on standard output. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** The one object that `--json` prints. Lists of numbers stay on one line. */
export function printJson(value: object): void {
  const indented = JSON.stringify(value, undefined, 2);
  print(indented.replace(/\[\n[-+.,\de\snul]*\]/g, (list) => list.replace(/\s+/g, "")));
}

/** A remark that is no part of the result, on standard error. */
export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function warn(text: string): void {
  note(`warning: ${text}`);
}

/** A line that firmware printed. */
export function firmwareLine(line: string): void {
  note(`firmware: ${printable(line.replaceAll("\t", " "))}`);
}

/** A reader that has seen enough, such as `head`, is no failure. */
export function leaveQuietlyOnClosedPipe(): void {
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE") process.exit();
    note(`nandlab: cannot write the result: ${error.message}`);
    process.exit(1);
  });
  // With standard error gone there is nobody to tell, and the result may still be wanted.
  process.stderr.on("error", () => {});
}

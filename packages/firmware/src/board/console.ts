import type { Watchdog } from "./watchdog.js";

/** A longer line is passed on in pieces. */
const MAX_LINE_CHARACTERS = 4096;
const KEPT_LINES = 200;
const CALLS_FOR_A_PRINT = 8;

/** Gathers what firmware prints into lines. */
export class Console {
  /** The last lines of the present call, which may say why it crashed. */
  readonly recent: string[] = [];
  private readonly decoder = new TextDecoder();
  private unfinished = "";

  constructor(
    private readonly log: ((line: string) => void) | undefined,
    private readonly watchdog: Watchdog,
  ) {}

  write(bytes: Uint8Array): void {
    this.print(this.decoder.decode(bytes, { stream: true }));
  }

  print(text: string): void {
    this.watchdog.idle(CALLS_FOR_A_PRINT + (text.length >> 3));
    const lines = (this.unfinished + text).split(/\r?\n/);
    this.unfinished = lines.pop() ?? "";
    for (const line of lines) this.emit(line);
    if (this.unfinished.length > MAX_LINE_CHARACTERS) this.flush();
  }

  /** Passes on a line that has no ending yet. */
  flush(): void {
    if (this.unfinished === "") return;
    this.emit(this.unfinished);
    this.unfinished = "";
  }

  private emit(line: string): void {
    if (this.recent.push(line) > KEPT_LINES) this.recent.shift();
    this.log?.(line);
  }
}

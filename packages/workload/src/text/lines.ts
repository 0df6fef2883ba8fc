import { WorkloadError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { type ByteStream, peek } from "./bytes.js";
import { decoderFor, SNIFF_BYTES } from "./decode.js";

/** Reads a stream line by line, whatever its encoding and line ends. It holds one piece of the stream at a time. */
export class LineReader {
  /** The number of the line last returned by `next`. */
  lineNumber = 0;
  private readonly stream: ByteStream;
  private readonly decoder: TextDecoder;
  private lines: string[] = [];
  private position = 0;
  private unfinished = "";
  private afterCarriageReturn = false;
  private ended = false;

  constructor(
    stream: ByteStream,
    private readonly file: string,
  ) {
    const peeked = peek(stream, SNIFF_BYTES);
    this.stream = peeked.stream;
    this.decoder = decoderFor(peeked.head, file);
  }

  next(): string | undefined {
    while (this.position === this.lines.length) {
      if (this.ended) return undefined;
      this.position = 0;
      this.lines = [];
      this.lines = this.readLines(this.lineNumber);
    }
    const line = this.lines[this.position++];
    this.lineNumber++;
    this.checkLength(line, this.lineNumber);
    return line;
  }

  /** The coming lines, which `next` will still return: `count` of them, or fewer if they are very long. */
  lookAhead(count: number): string[] {
    let characters = 0;
    while (!this.ended && this.lines.length - this.position < count && characters < 2 ** 21) {
      const more = this.readLines(this.lineNumber + this.lines.length - this.position);
      for (const line of more) characters += line.length;
      this.lines = this.lines.concat(more);
    }
    const coming = this.lines.slice(this.position, this.position + count);
    for (let i = 0; i < coming.length; i++) this.checkLength(coming[i], this.lineNumber + i + 1);
    return coming;
  }

  private readLines(linesBefore: number): string[] {
    this.checkLength(this.unfinished, linesBefore + 1);
    const piece = this.stream.read();
    if (!piece) {
      this.ended = true;
      const last = this.unfinished + this.decoder.decode();
      return last === "" ? [] : [last];
    }
    let text = this.decoder.decode(piece, { stream: true });
    if (text === "") return [];
    if (this.afterCarriageReturn && text[0] === "\n") text = text.slice(1);
    this.afterCarriageReturn = text.endsWith("\r");
    const lines = text.includes("\r") ? text.split(/\r\n?|\n/) : text.split("\n");
    lines[0] = this.unfinished + lines[0];
    this.unfinished = lines.pop() ?? "";
    return lines;
  }

  private checkLength(text: string, line: number): void {
    if (text.length <= LIMITS.lineCharacters) return;
    const cause = `the line is longer than the limit of ${LIMITS.lineCharacters} characters`;
    throw new WorkloadError("past-limit", cause, { file: this.file, line });
  }
}

/** The functions of firmware that a disk calls. In C their names begin with `fw_`. */
export type Entry = "format" | "mount" | "read" | "write" | "trim" | "sync" | "unmount";

/** One boot of firmware, in whichever form it runs. */
export interface Program {
  /** The entry's name in the firmware's source. */
  nameOf(entry: Entry): string;
  /** Runs what comes before the first call, such as constructors. */
  start(): void;
  has(entry: "trim" | "unmount"): boolean;
  /** Returns 0, or the firmware's own error number. `data` is the sector to write, or takes the one read. */
  call(entry: Entry, sector: number, data: Uint8Array): number;
  /** What the firmware says of its disk once mounted. Nothing has checked it. */
  size(): { sectorBytes: number; sectors: number };
  /** What to throw for an error that arose in the firmware itself. */
  explain(error: unknown): unknown;
  /** The boot is over. */
  stop?(): void;
}

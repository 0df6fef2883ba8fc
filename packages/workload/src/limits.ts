/** What is past these is refused at once, so that a wrong file costs neither time nor memory. */
export const LIMITS = {
  lineCharacters: 65_536,
  /** A file that is read whole: a job, a profile, faults or a sweep. */
  textFileBytes: 16 * 2 ** 20,
  /** One read or write. */
  transferBytes: 2 ** 30,
  /** One trim; formatting a disk discards all of it at once. */
  trimBytes: 2 ** 46,
  devices: 65_536,
  /** Places that a generator chooses among. */
  slots: 2 ** 32,
  jobs: 1024,
  includeDepth: 8,
  iodepth: 65_536,
} as const;

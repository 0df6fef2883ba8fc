import { Opcode } from "@nandlab/bus";
import type { ChipProfile } from "../profiles/profile.js";

/**
 * When a die takes a command. The first two are `1 << Activity`, for the work that the array is busy with. `BY_ROW`:
 * on a die with several subarrays it is the one addressed that must be free, whatever the others are doing.
 */
export const Taken = { IN_CACHE_READ: 2, IN_CACHE_PROGRAM: 4, WHEN_IDLE: 16, WHEN_BUSY: 32, BY_ROW: 64 } as const;

/** The commands that end a sequence which another began. */
export const CONFIRMS: readonly number[] = [
  Opcode.READ_CONFIRM,
  Opcode.READ_FOR_COPY_BACK,
  Opcode.RANDOM_DATA_OUT_CONFIRM,
  Opcode.PROGRAM_CONFIRM,
  Opcode.PROGRAM_CACHE,
  Opcode.ERASE_CONFIRM,
];

const STARTED_BY_ROW = [
  Opcode.READ,
  Opcode.READ_CONFIRM,
  Opcode.PROGRAM,
  Opcode.PROGRAM_CONFIRM,
  Opcode.ERASE,
  Opcode.ERASE_CONFIRM,
];

/** The `Taken` bits of each opcode: 0 for one that the chip lacks. */
export function commandTable({ commands, geometry, onChip }: ChipProfile): Uint8Array {
  const { READ_CACHE, READ_CACHE_END, RANDOM_DATA_OUT, RANDOM_DATA_OUT_CONFIRM } = Opcode;
  const large = commands.set === "large-page";
  const always = Taken.WHEN_BUSY | Taken.IN_CACHE_READ | Taken.IN_CACHE_PROGRAM;
  const rows: [present: boolean, alsoTaken: number, ...opcodes: number[]][] = [
    [true, always, Opcode.READ_STATUS, Opcode.RESET],
    [large, always, Opcode.READ_STATUS_ENHANCED],
    [true, 0, Opcode.READ_ID, Opcode.ERASE, Opcode.ERASE_CONFIRM],
    [commands.parameterPage, 0, Opcode.READ_PARAMETER_PAGE],
    [commands.readLevels > 1, 0, Opcode.GET_FEATURES, Opcode.SET_FEATURES],
    [true, Taken.IN_CACHE_READ, Opcode.READ],
    [!large && geometry.pageBytes > 256, 0, Opcode.READ_SECOND_HALF],
    [!large && geometry.spareBytes > 0, 0, Opcode.READ_SPARE],
    [large, 0, Opcode.READ_CONFIRM],
    [commands.copyBack, 0, Opcode.READ_FOR_COPY_BACK],
    [large, Taken.IN_CACHE_READ, RANDOM_DATA_OUT, RANDOM_DATA_OUT_CONFIRM],
    [commands.cacheRead, Taken.IN_CACHE_READ, READ_CACHE, READ_CACHE_END],
    [true, Taken.IN_CACHE_PROGRAM, Opcode.PROGRAM, Opcode.PROGRAM_CONFIRM],
    [large, Taken.IN_CACHE_PROGRAM, Opcode.RANDOM_DATA_IN],
    [commands.cacheProgram !== "none", Taken.IN_CACHE_PROGRAM, Opcode.PROGRAM_CACHE],
  ];
  const table = new Uint8Array(256);
  for (const [present, alsoTaken, ...opcodes] of rows) {
    for (const opcode of present ? opcodes : []) table[opcode] = Taken.WHEN_IDLE | alsoTaken;
  }
  for (const opcode of onChip.subarrays > 1 ? STARTED_BY_ROW : []) table[opcode] = Taken.BY_ROW;
  return table;
}

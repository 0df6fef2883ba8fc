import { type ChipDescription, IdAddress, type NandBus, Opcode, readParameterPage } from "@nandlab/bus";
import type { Channel } from "./channel.js";
import { type ChipSketch, completeDescription, describeChip } from "./description.js";
import { busErrorCode, DriverError, hexByte } from "./errors.js";
import { decodeId, onDieEccOf } from "./id-bytes.js";

export interface Identity {
  /** The first eight bytes of READ ID. Most chips define fewer, and then repeat them or give filler. */
  readonly id: Uint8Array;
  /** Where the driver's `chip` came from. */
  readonly source: "parameter-page" | "id-bytes" | "description";
  /** For a chip with the ONFI signature: the copy of the parameter page that was good, if any was. */
  readonly parameterPageCopy?: number | "majority" | "none";
}

export const MAX_DIES = 64;
const ID_BYTES = 8;
/** tR is not known yet, so this has to suit any chip. */
const PARAMETER_PAGE_TIMEOUT_NS = 100_000_000;

function readBytes(bus: NandBus, count: number): Uint8Array {
  const bytes = new Uint8Array(count);
  bus.read(bytes, 0, count);
  return bytes;
}

function startId(bus: NandBus, address: number): void {
  bus.command(Opcode.READ_ID);
  bus.address(address);
}

/** A model need not know address 20h, and may refuse it. */
function hasOnfiSignature(bus: NandBus): boolean {
  try {
    startId(bus, IdAddress.ONFI_SIGNATURE);
    return String.fromCharCode(...readBytes(bus, 4)) === "ONFI";
  } catch (error) {
    if (busErrorCode(error) === "model-refused") return false;
    throw error;
  }
}

/** A parameter page may leave at 0 what it does not know. */
function withoutBlanks(chip: ChipDescription): ChipSketch {
  const { tRMaxNs, tProgMaxNs, tBersMaxNs, bitsPerCell, endurance, partialPrograms, ...rest } = chip;
  const stated = Object.entries({ tRMaxNs, tProgMaxNs, tBersMaxNs, bitsPerCell, endurance, partialPrograms });
  return { ...rest, ...Object.fromEntries(stated.filter(([, value]) => value > 0)) };
}

/** Identifies the selected die, which has just been reset. A `description` overrules whatever the chip would say. */
export function identify(channel: Channel, description?: ChipSketch): { chip: ChipDescription; identity: Identity } {
  const { bus } = channel;
  startId(bus, IdAddress.DEVICE);
  const id = readBytes(bus, ID_BYTES);
  if (description) {
    return { chip: describeChip(description), identity: { id, source: "description" } };
  }
  if (id.every((byte) => byte === id[0]) && (id[0] === 0x00 || id[0] === 0xff)) {
    throw new DriverError("dead-bus", `no chip drives the bus: every ID byte reads ${hexByte(id[0])}h`);
  }

  const onfi = hasOnfiSignature(bus);
  if (onfi) {
    bus.command(Opcode.READ_PARAMETER_PAGE);
    bus.address(0);
    channel.awaitData(PARAMETER_PAGE_TIMEOUT_NS);
    const page = readParameterPage((count) => readBytes(bus, count));
    if (page?.busWidthBits === 16)
      throw new DriverError("unknown-chip", "the chip has a 16-bit bus, and only 8 bits are supported");
    if (page) {
      const stated = withoutBlanks(page.description);
      const chip = completeDescription({ ...stated, ...onDieEccOf(id, stated) }, "the parameter page");
      return { chip, identity: { id, source: "parameter-page", parameterPageCopy: page.copy } };
    }
  }

  const sketch = decodeId(id);
  if (sketch === undefined) {
    const page = onfi ? "no copy of its parameter page has a good CRC" : "it has no parameter page";
    const bytes = Array.from(id, hexByte).join(" ");
    throw new DriverError(
      "unknown-chip",
      `the chip is unknown: ${page}, and its ID (${bytes}) fits no rule. Give a description of it`,
    );
  }
  const chip = completeDescription({ ...sketch, ...onDieEccOf(id, sketch) }, "the geometry in the ID bytes");
  return { chip, identity: { id, source: "id-bytes", ...(onfi ? { parameterPageCopy: "none" } : {}) } };
}

/**
 * Resets `die`, and tells whether it is another chip like die 0. The dies before it are switched to status output
 * in the middle of its READ ID, so a model that ignores chip enable shows its status and is not counted twice.
 */
function isAnotherDie(channel: Channel, die: number, id: Uint8Array): boolean {
  const { bus } = channel;
  try {
    bus.select(die);
    channel.reset();
    startId(bus, IdAddress.DEVICE);
    for (let other = 0; other < die; other++) {
      bus.select(other);
      bus.command(Opcode.READ_STATUS);
    }
    bus.select(die);
    return readBytes(bus, 2).every((byte, index) => byte === id[index]);
  } catch (error) {
    if (error instanceof DriverError ? error.code === "dead-bus" : busErrorCode(error) === "model-refused")
      return false;
    throw error;
  }
}

/** Counts the like dies from die 0 on, and leaves each of them reset. */
export function countDies(channel: Channel, id: Uint8Array): number {
  let dies = 1;
  while (dies < MAX_DIES && isAnotherDie(channel, dies, id)) dies++;
  return dies;
}

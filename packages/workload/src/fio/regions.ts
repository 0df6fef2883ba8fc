import { WorkloadError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { SECTOR_BYTES } from "../request.js";
import type { Section } from "./job-file.js";
import type { Region } from "./job-source.js";
import { type JobSpec, valueIn } from "./job-spec.js";

const FILE_ALIGNMENT_BYTES = 2 ** 20;

type Warn = (text: string) => void;

/** The region of one clone, on a device of `deviceBytes`. */
export function regionOf(section: Section, spec: JobSpec, clone: number, deviceBytes: number, warn: Warn): Region {
  const get = (name: string) => valueIn(section, name);
  const sizes = spec.used.map((direction) => spec.directions[direction].sizes.leastBytes);
  const leastBytes = Math.min(...sizes);
  const [offset, increment] = [get("offset"), get("offset_increment")];
  let startBytes = (offset?.bytesOrShareOf(deviceBytes) ?? 0) + clone * (increment?.bytesOrShareOf(deviceBytes) ?? 0);
  if (offset?.isPercent || increment?.isPercent) {
    const alignBytes = get("offset_align")?.whole(1) ?? leastBytes;
    startBytes = Math.ceil(startBytes / alignBytes) * alignBytes;
  }
  const roomBytes = deviceBytes - startBytes;
  if (roomBytes <= 0) {
    (clone > 0 ? increment : offset)?.fail(
      `the job would start at byte ${startBytes}, but the device has ${deviceBytes}`,
    );
  }

  const size = get("size");
  const givenBytes = size?.isPercent
    ? Math.min(roomBytes, size.bytesOrShareOf(deviceBytes))
    : size?.whole() || undefined;
  const wantedBytes = get("filesize")?.split(/[-:]/).at(-1)?.whole(1) ?? givenBytes ?? roomBytes;
  const fittingBytes = Math.min(wantedBytes, roomBytes);
  const lengthBytes = fittingBytes - (fittingBytes % leastBytes);
  if (lengthBytes < Math.max(...sizes)) {
    const cause = `the job has ${fittingBytes} bytes to work in, which is less than its block size of ${Math.max(...sizes)}`;
    throw new WorkloadError("bad-job", cause, section.place);
  }
  const alignments = spec.used.map((direction) => spec.directions[direction].alignBytes);
  if (lengthBytes / Math.min(...alignments) >= LIMITS.slots) {
    throw new WorkloadError(
      "past-limit",
      `the job has ${LIMITS.slots} blocks or more; make them larger`,
      section.place,
    );
  }
  if (wantedBytes > roomBytes) {
    warn(
      `Job "${spec.name}" has a size of ${wantedBytes} bytes, more than fits: it does as much I/O, within the device.`,
    );
  }
  if ([startBytes, ...sizes, ...alignments].some((bytes) => bytes % SECTOR_BYTES !== 0)) {
    const reminder = "In fio, 4k is 4,096 bytes and 4KiB is 4,000.";
    warn(`Job "${spec.name}" has requests that are not whole sectors, which are widened to them. ${reminder}`);
  }

  const sizeBytes = givenBytes ?? wantedBytes;
  const ioBytes =
    get("io_size")?.bytesOrShareOf(sizeBytes, 1e6) || Math.max(leastBytes, sizeBytes - (sizeBytes % leastBytes));
  return { startBytes, lengthBytes, ioBytes };
}

/** Jobs that name different files get separate parts of the device, if the files fit side by side. */
export function placeFiles(
  jobs: readonly { section: Section; region: Region }[],
  deviceBytes: number,
  warn: Warn,
): void {
  const fileOf = (section: Section) => section.settings.get("filename")?.value ?? "";
  const ends = new Map<string, number>();
  for (const { section, region } of jobs) {
    ends.set(fileOf(section), Math.max(ends.get(fileOf(section)) ?? 0, region.startBytes + region.lengthBytes));
  }
  const bases = new Map<string, number>();
  let end = 0;
  for (const [file, bytes] of ends) {
    const base = Math.ceil(end / FILE_ALIGNMENT_BYTES) * FILE_ALIGNMENT_BYTES;
    bases.set(file, base);
    end = base + bytes;
  }
  if (end > deviceBytes) warn(`The jobs' ${ends.size} files do not fit side by side, so they overlap on the device.`);
  else for (const { section, region } of jobs) region.startBytes += bases.get(fileOf(section)) ?? 0;
}

import { FtlError } from "../errors.js";

/**
 * Sorts pages into streams, each of which fills blocks of its own. Stream 0 is for the coldest data, and gets the
 * most worn blocks. A chip with little spare room has fewer streams than were asked for; with only one, the
 * placement is not called.
 */
export interface Placement {
  /** How many streams it would like, up to 16. */
  readonly streams: number;
  /** The stream, below `streams`, for a host write. `previous` is where the page is now, or -1 if nowhere. */
  forWrite(logicalPage: number, previous: number, streams: number): number;
  /** The stream for a page that collection moves out of stream `previous`. */
  forMove(logicalPage: number, previous: number, streams: number): number;
}

export const MAX_STREAMS = 16;

/** A page climbs a stream when it is rewritten, and sinks one when it outlives its block. It needs no table. */
export function hotColdLadder(streams: number): Placement {
  return {
    streams,
    forWrite: (_page, previous, count) => Math.min(previous < 0 ? 1 : previous + 1, count - 1),
    forMove: (_page, previous, count) => Math.min(Math.max(previous - 1, 0), count - 1),
  };
}

export function checkedStream(stream: number, streams: number): number {
  if (stream >= 0 && stream < streams && (stream | 0) === stream) return stream;
  throw new FtlError("bad-option", `the placement chose stream ${stream}, but the streams are 0 to ${streams - 1}`);
}

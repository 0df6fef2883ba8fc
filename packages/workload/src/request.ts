/** Offsets and lengths of requests are multiples of this once they reach a block device. */
export const SECTOR_BYTES = 512;

export type RequestKind = "read" | "write" | "trim" | "sync";

/** One request to a block device, as its source asked for it. A sync has no offset and no length. */
export interface Request {
  kind: RequestKind;
  /** The trace's device, numbered from 0 in order of first appearance. 0 where there is only one. */
  device: number;
  offsetBytes: number;
  lengthBytes: number;
  /** When it arrives, counted from the first request; `undefined` where the source has no times. */
  timeNs: number | undefined;
}

/** A stream of requests that is pulled one at a time, so that its length costs no memory. */
export interface RequestSource {
  /**
   * The next request, or `undefined` at the end. The object may be reused by the next call.
   * `elapsedNs` is the simulated time since the stream began; sources that run for a set time need it.
   */
  next(elapsedNs?: number): Readonly<Request> | undefined;
  /** Releases what the source holds open. */
  close?(): void;
}

/** The one object that a source fills in again for each request. */
export function blankRequest(): Request {
  return { kind: "sync", device: 0, offsetBytes: 0, lengthBytes: 0, timeNs: undefined };
}

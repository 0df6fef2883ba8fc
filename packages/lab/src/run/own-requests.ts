/** Requests that a script makes up, in the place of a generator, a trace or a job. */
import type { Request, RequestKind, RequestSource } from "@nandlab/workload";
import { UsageError } from "../base/errors.js";

export type OwnRequest =
  | { readonly kind: "read" | "write" | "trim"; readonly offsetBytes: number; readonly lengthBytes: number }
  | { readonly kind: "sync" };

/** A function is told the size of the disk, and is called again each time that `endure` has used its requests up. */
export type Requests =
  Iterable<OwnRequest> | ((disk: { readonly sizeBytes: number; readonly pageBytes: number }) => Iterable<OwnRequest>);

const KINDS: readonly RequestKind[] = ["read", "write", "trim", "sync"];

export function sourceOf(
  requests: Requests,
  { sizeBytes, pageBytes }: { sizeBytes: number; pageBytes: number },
): RequestSource {
  const iterable = typeof requests === "function" ? requests({ sizeBytes, pageBytes }) : requests;
  if (typeof iterable?.[Symbol.iterator] !== "function") {
    throw new UsageError("bad-request", "requests must be an iterable, or a function that returns one");
  }
  const iterator = iterable[Symbol.iterator]();
  const request: Request = { kind: "sync", device: 0, offsetBytes: 0, lengthBytes: 0, timeNs: undefined };
  let count = 0;
  const refuse = (cause: string): never => {
    throw new UsageError("bad-request", `request ${count}: ${cause}`);
  };
  return {
    next() {
      const { done, value } = iterator.next();
      if (done) return undefined;
      count++;
      if (!KINDS.includes(value?.kind)) refuse(`its kind must be one of ${KINDS.join(", ")}`);
      request.kind = value.kind;
      request.offsetBytes = value.kind === "sync" ? 0 : value.offsetBytes;
      request.lengthBytes = value.kind === "sync" ? 0 : value.lengthBytes;
      const { offsetBytes, lengthBytes } = request;
      if (!(Number.isInteger(offsetBytes) && Number.isInteger(lengthBytes) && offsetBytes >= 0 && lengthBytes >= 0)) {
        refuse("offsetBytes and lengthBytes must be whole numbers, 0 or more");
      }
      if (offsetBytes + lengthBytes > sizeBytes)
        refuse(`it ends at byte ${offsetBytes + lengthBytes}, of ${sizeBytes}`);
      return request;
    },
    close: () => void iterator.return?.(),
  };
}

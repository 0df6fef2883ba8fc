/**
 * `power-lost`: the supply is off. The `model-` codes: a chip model in another process hung, died, spoke nonsense,
 * or answered a request with `error`.
 */
export type BusErrorCode = "power-lost" | "model-hung" | "model-died" | "model-protocol" | "model-refused";

/** The bus itself failed, as opposed to a chip that reports a failure in its status. */
export class BusError extends Error {
  override readonly name = "BusError";

  constructor(
    readonly code: BusErrorCode,
    message: string,
  ) {
    super(message);
  }
}

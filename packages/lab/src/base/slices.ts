const SLICE_MS = 40;

/** A message waits for the event loop in any runtime, and unlike a timer for no longer. */
function nextTurn(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(undefined);
  });
}

/**
 * Calls `step` until it returns false, yielding to the event loop in between so that signals and progress get through.
 * `step` is told how many units of work to do; how they are cut into slices must not change what it computes.
 * Returns false if `signal` ended it early.
 */
export async function inSlices(step: (count: number) => boolean, signal?: AbortSignal): Promise<boolean> {
  for (let count = 1; !signal?.aborted; await nextTurn()) {
    const startMs = performance.now();
    if (!step(count)) return true;
    const fit = (count * SLICE_MS) / Math.max(performance.now() - startMs, 0.001);
    count = Math.ceil(Math.min(fit, count * 4, 65_536));
  }
  return false;
}

/** The flags that `sweep` and `worker` share. */
import { availableParallelism } from "node:os";
import { Option } from "commander";
import { wholeNumber } from "./values.js";

export const DEFAULT_REDIS_TIMEOUT_SECONDS = 30;

export function threadsOption(): Option {
  return new Option("--threads <n>", "runs to make at once")
    .argParser(wholeNumber(1, 1024))
    .default(availableParallelism(), "one for each core");
}

export function redisTimeoutOption(): Option {
  const text = `give up when Redis has been silent for this long (default: ${DEFAULT_REDIS_TIMEOUT_SECONDS})`;
  return new Option("--redis-timeout <seconds>", text).argParser(wholeNumber(1, 86_400));
}

export { ProcessBus, type ProcessBusOptions } from "./process-bus.js";

import { Feature } from "@nandlab/bus";
import type { Channel } from "./channel.js";
import { busErrorCode, DriverError } from "./errors.js";

/** Any level but 0 would do, and every chip that has levels has this one. */
const CANARY_LEVEL = 1;

/**
 * The read level of one die, which must be selected and idle for any call that uses the bus.
 *
 * A reset or a loss of power returns the level to 0, and programs and erases do not depend on it. So while the die
 * writes, another level serves as a canary: if it is still there afterwards, the status tells the truth.
 */
export class ReadLevel {
  /** What reads are to use. */
  private wanted = 0;
  /** The canary that the die was given, or 0 for none. */
  private canary = 0;

  constructor(private readonly channel: Channel) {}

  set(level: number): void {
    if (level !== this.wanted) this.channel.setFeature(Feature.READ_LEVEL, level);
    this.wanted = level;
  }

  /** The die is about to be reset. */
  forget(): void {
    this.wanted = this.canary = 0;
  }

  /** Before a run. A level that reads want is sent again, since a reset of the idle die may have cleared it. */
  placeCanary(): void {
    if (this.canary !== 0) return;
    this.canary = this.wanted || CANARY_LEVEL;
    this.channel.setFeature(Feature.READ_LEVEL, this.canary);
  }

  checkCanary(): void {
    if (this.channel.getFeature(Feature.READ_LEVEL) === this.canary) return;
    const message = "the die was reset or lost power with work in flight. Check the supply, then do that work again";
    throw new DriverError("reset", message);
  }

  removeCanary(): void {
    if (this.canary === 0) return;
    if (this.canary !== this.wanted) this.channel.setFeature(Feature.READ_LEVEL, this.wanted);
    this.canary = 0;
  }

  /** Whether the die holds a canary until a reset, and no longer. It resets the die, and keeps the level for reads. */
  provesCanary(): boolean {
    const { channel } = this;
    try {
      channel.setFeature(Feature.READ_LEVEL, CANARY_LEVEL);
      const held = channel.getFeature(Feature.READ_LEVEL) === CANARY_LEVEL;
      channel.reset();
      const cleared = channel.getFeature(Feature.READ_LEVEL) === 0;
      if (!cleared || this.wanted !== 0) channel.setFeature(Feature.READ_LEVEL, this.wanted);
      return held && cleared;
    } catch (error) {
      if (busErrorCode(error) !== "model-refused") throw error;
      channel.reset();
      this.forget();
      return false;
    }
  }
}

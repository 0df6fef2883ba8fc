const CAPACITY = 64;

/** Keeps what is costly to build. The oldest entry makes room, so a scan over parameters cannot fill memory. */
export class Cache<Value> {
  private readonly entries = new Map<number, Value>();

  get(key: number, build: () => Value): Value {
    let value = this.entries.get(key);
    if (value === undefined) {
      value = build();
      if (this.entries.size === CAPACITY) this.entries.delete(this.entries.keys().next().value as number);
      this.entries.set(key, value);
    }
    return value;
  }
}

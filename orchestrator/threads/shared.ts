import { randomUUID } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';

/** A large value that many tasks need. It crosses to a thread without being copied each time. */
export interface Shared<Value> {
  readonly id: string;
  readonly bytes: SharedArrayBuffer;
  /** Never set. It only carries the type. */
  readonly value?: Value;
}

export function share<Value>(value: Value): Shared<Value> {
  const serialized = serialize(value);
  const bytes = new SharedArrayBuffer(serialized.length);
  new Uint8Array(bytes).set(serialized);
  return { id: randomUUID(), bytes };
}

/** For a thread: returns a function that builds on a shared value, and builds anew only when given another. */
export function builtOnce<Value, Built>(build: (value: Value) => Built): (shared: Shared<Value>) => Built {
  let latest: { id: string; built: Built } | undefined;
  return ({ id, bytes }) => {
    // The copy keeps the value's typed arrays from being views of memory that other threads see.
    if (latest?.id !== id) latest = { id, built: build(deserialize(Buffer.from(new Uint8Array(bytes)))) };
    return latest.built;
  };
}

import { DefaultDeserializer, DefaultSerializer } from 'node:v8';

/** A value in memory that all threads see, so that sending it copies nothing. */
export interface SharedInput {
  /** All but its typed arrays, which it names by their place in `arrays`. */
  readonly rest: Uint8Array;
  readonly arrays: readonly NodeJS.TypedArray[];
}

function inSharedMemory<Values extends NodeJS.TypedArray>(values: Values): Values {
  const memory = new SharedArrayBuffer(values.byteLength);
  new Uint8Array(memory).set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
  // A Buffer arrives as a Uint8Array in any case.
  const kind = values instanceof Uint8Array ? Uint8Array : values.constructor;
  return new (kind as new (memory: SharedArrayBuffer) => Values)(memory);
}

class Sharer extends DefaultSerializer {
  readonly arrays: NodeJS.TypedArray[] = [];

  /** Node calls this for each typed array. */
  _writeHostObject(values: NodeJS.TypedArray): void {
    this.writeUint32(this.arrays.push(inSharedMemory(values)) - 1);
  }
}

class Reader extends DefaultDeserializer {
  readonly #arrays: SharedInput['arrays'];

  constructor({ rest, arrays }: SharedInput) {
    super(rest);
    this.#arrays = arrays;
  }

  _readHostObject(): NodeJS.TypedArray {
    return this.#arrays[this.readUint32()];
  }
}

export function shareInput(value: unknown): SharedInput {
  const sharer = new Sharer();
  sharer.writeHeader();
  sharer.writeValue(value);
  return { rest: inSharedMemory(sharer.releaseBuffer()), arrays: sharer.arrays };
}

/** The value's typed arrays, such as a graph's links, are the same in every thread. Nobody may write to them. */
export function readInput(input: SharedInput): unknown {
  const reader = new Reader(input);
  reader.readHeader();
  return reader.readValue();
}

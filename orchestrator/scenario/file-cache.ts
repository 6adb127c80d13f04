/** What one command has read of the user's files. Its runs all get that, whatever happens to the files meanwhile. */
export class FileCache {
  readonly #read = new Map<string, Promise<unknown>>();

  /** `kind` says what is made of the file, since one file may be read in several ways. */
  once<Value>(kind: string, path: string, read: () => Promise<Value>): Promise<Value> {
    const key = `${kind} ${path}`;
    if (!this.#read.has(key)) this.#read.set(key, read());
    return this.#read.get(key) as Promise<Value>;
  }
}

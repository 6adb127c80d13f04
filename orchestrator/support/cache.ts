import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheDirectory } from '../../topologies/cache.js';
import { replaceFile } from '../../topologies/replace-file.js';
import { buildId } from './files.js';
import { jsonIn, sealed, sha256, unsealed } from './sealed.js';
import { fileProblem } from './wording.js';

/** Every edit of a policy file makes new entries, so the oldest have to go. */
const MOST_ENTRIES = 500;

/** A folder of results that can be worked out again. One is used only whole, and by the build of Earshot that made it. */
export class Cache {
  readonly #name: string;
  readonly #entry: string;

  /** `entry` names one in a notice. */
  constructor(name: string, entry: string) {
    this.#name = name;
    this.#entry = entry;
  }

  /** Nothing when the entry is missing or damaged. */
  read(key: string): unknown {
    const entry = unsealed<{ key: string; value: unknown }>(jsonIn(this.#pathOf(key)));
    return entry?.key === key ? entry.value : undefined;
  }

  async write(key: string, value: unknown, notice: (message: string) => void): Promise<void> {
    const folder = join(cacheDirectory(), this.#name);
    try {
      await mkdir(folder, { recursive: true });
      await replaceFile(this.#pathOf(key), sealed({ key, value }));
    } catch (error) {
      notice(`Cannot keep ${this.#entry} in ${folder}: ${fileProblem(error)} EARSHOT_CACHE names another folder.`);
    }
    // Another process may be pruning too.
    await prune(folder).catch(() => {});
  }

  #pathOf(key: string): string {
    return join(cacheDirectory(), this.#name, `${sha256(`${buildId()} ${key}`)}.json`);
  }
}

async function prune(folder: string): Promise<void> {
  const paths = (await readdir(folder))
    .filter((name) => /^[0-9a-f]{64}\.json$/.test(name))
    .map((name) => join(folder, name));
  if (paths.length <= MOST_ENTRIES) return;
  const dated = await Promise.all(paths.map(async (path) => ({ path, atMs: (await stat(path)).mtimeMs })));
  for (const { path } of dated.sort((a, b) => b.atMs - a.atMs).slice(MOST_ENTRIES)) await rm(path, { force: true });
}

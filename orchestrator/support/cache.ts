import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheDirectory } from '../../topologies/cache.js';
import { fileProblem } from './wording.js';

/** Every edit of a policy file makes new entries, so the oldest have to go. */
const MOST_ENTRIES = 500;

/** A folder of JSON files that can be made again, each named by a SHA-256. */
export class Cache {
  readonly #name: string;
  readonly #entry: string;

  /** `entry` names one in a notice. */
  constructor(name: string, entry: string) {
    this.#name = name;
    this.#entry = entry;
  }

  /** Nothing when the entry is missing or unreadable. */
  async read(key: string): Promise<unknown> {
    try {
      return JSON.parse(await readFile(join(cacheDirectory(), this.#name, `${key}.json`), 'utf8'));
    } catch {
      return undefined;
    }
  }

  async write(key: string, json: string, notice: (message: string) => void): Promise<void> {
    const folder = join(cacheDirectory(), this.#name);
    const draft = join(folder, `${randomUUID()}.tmp`);
    try {
      await mkdir(folder, { recursive: true });
      await writeFile(draft, json);
      await rename(draft, join(folder, `${key}.json`));
    } catch (error) {
      await rm(draft, { force: true }).catch(() => {});
      notice(`Cannot keep ${this.#entry} in ${folder}: ${fileProblem(error)} EARSHOT_CACHE names another folder.`);
    }
    // Another process may be pruning too.
    await prune(folder).catch(() => {});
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

import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheDirectory } from '../../topologies/cache.js';
import { fileProblem } from '../../topologies/wording.js';

/** Every edit of a policy file makes new models, so the oldest have to go. */
const MOST_MODELS = 500;

function modelFolder(): string {
  return join(cacheDirectory(), 'models');
}

/** Nothing when the model is missing or unreadable: it can be trained again. */
export async function readModel(key: string): Promise<unknown> {
  try {
    return JSON.parse(await readFile(join(modelFolder(), `${key}.json`), 'utf8'));
  } catch {
    return undefined;
  }
}

export async function saveModel(key: string, json: string, notice: (message: string) => void): Promise<void> {
  const folder = modelFolder();
  const draft = join(folder, `${randomUUID()}.tmp`);
  try {
    await mkdir(folder, { recursive: true });
    await writeFile(draft, json);
    await rename(draft, join(folder, `${key}.json`));
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    notice(`Cannot keep the trained model in ${folder}: ${fileProblem(error)} EARSHOT_CACHE names another folder.`);
  }
  // Another process may be pruning too.
  await prune(folder).catch(() => {});
}

async function prune(folder: string): Promise<void> {
  const paths = (await readdir(folder))
    .filter((name) => /^[0-9a-f]{64}\.json$/.test(name))
    .map((name) => join(folder, name));
  if (paths.length <= MOST_MODELS) return;
  const dated = await Promise.all(paths.map(async (path) => ({ path, atMs: (await stat(path)).mtimeMs })));
  for (const { path } of dated.sort((a, b) => b.atMs - a.atMs).slice(MOST_MODELS)) await rm(path, { force: true });
}

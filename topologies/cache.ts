import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';

/** Where Earshot keeps what it can fetch or build again. The folder may not exist yet. */
export function cacheDirectory(env: NodeJS.ProcessEnv = process.env, platform: string = process.platform): string {
  if (env.EARSHOT_CACHE) return resolve(env.EARSHOT_CACHE);
  // The XDG specification says to ignore a relative path.
  if (env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME)) return join(env.XDG_CACHE_HOME, 'earshot');
  if (platform === 'darwin') return join(homedir(), 'Library', 'Caches', 'earshot');
  if (platform === 'win32') return join(env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'earshot', 'Cache');
  return join(homedir(), '.cache', 'earshot');
}

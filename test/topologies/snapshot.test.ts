import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, it, vi } from 'vitest';
import { cacheDirectory } from '../../topologies/cache.js';
import { loadSnapshot } from '../../topologies/formats/snapshot.js';
import { arrows, scratch, seeded } from './helpers.js';

const { file, path } = scratch();
const GRAPH =
  '<gexf><graph defaultedgetype="directed"><node id="x"/><node id="y"/><edge source="y" target="x"/></graph></gexf>';
let requests = 0;
const server = createServer((request, response) => {
  requests++;
  if (request.url === '/graph') response.end(GRAPH);
  else if (request.url === '/stall') response.write('<');
  else if (request.url === '/reset') request.socket.destroy();
  else response.writeHead(404).end();
});
const source = (route = 'graph') => ({
  url: `http://127.0.0.1:${server.address().port}/${route}`,
  sha256: createHash('sha256').update(GRAPH).digest('hex'),
  cacheDirectory: path(),
});

beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => server.close().closeAllConnections());
beforeEach(() => {
  requests = 0;
  vi.stubEnv('EARSHOT_SNAPSHOT', '');
});
afterEach(() => vi.unstubAllEnvs());

it('downloads once, shows numbers for ids, and replaces a damaged copy', async () => {
  const options = source();
  const load = async () => arrows((await loadSnapshot(seeded(), options)).topology);
  expect([await load(), await load(), requests]).toEqual([['1>0'], ['1>0'], 1]);
  writeFileSync(join(options.cacheDirectory, 'bitcoin-2015.gexf'), 'a b');
  expect(await Promise.all([load(), load()])).toEqual([['1>0'], ['1>0']]);
  expect(readdirSync(options.cacheDirectory)).toEqual(['bitcoin-2015.gexf']);
});

it.each([
  ['missing', {}, 'answered 404'],
  ['reset', {}, 'failed: '],
  ['stall', { timeoutMs: 50 }, 'took over 0.05 s'],
  ['graph', { maxBytes: 10 }, 'more than 10 bytes'],
  ['graph', { sha256: '00' }, 'SHA-256'],
])('names the way out when /%s fails with %j, and caches nothing', async (route, changes, cause) => {
  const options = { ...source(route), ...changes };
  await expect(loadSnapshot(seeded(), options)).rejects.toThrow(new RegExp(`${cause}.*EARSHOT_SNAPSHOT`, 's'));
  expect(existsSync(options.cacheDirectory)).toBe(false);
});

it('names the way out when it cannot write the cache', async () => {
  await expect(loadSnapshot(seeded(), { ...source(), cacheDirectory: file('') })).rejects.toThrow('EARSHOT_CACHE');
});

it('takes EARSHOT_SNAPSHOT in place of the download', async () => {
  vi.stubEnv('EARSHOT_SNAPSHOT', file('source,target\np,q\n'));
  const { topology, notices } = await loadSnapshot(seeded(), source());
  expect([arrows(topology), notices]).toEqual([['0>1'], [expect.stringContaining('no hash check')]]);
  vi.stubEnv('EARSHOT_SNAPSHOT', path());
  await expect(loadSnapshot(seeded(), source())).rejects.toThrow(/no such file.*EARSHOT_SNAPSHOT/);
  expect(requests).toBe(0);
});

it('finds the cache folder', () => {
  expect(cacheDirectory({ EARSHOT_CACHE: '/a', XDG_CACHE_HOME: '/b' }, 'linux')).toBe('/a');
  expect(cacheDirectory({ XDG_CACHE_HOME: '/b' }, 'darwin')).toBe('/b/earshot');
  expect(cacheDirectory({}, 'darwin')).toBe(join(homedir(), 'Library/Caches/earshot'));
  expect(cacheDirectory({ XDG_CACHE_HOME: 'b' }, 'linux')).toBe(join(homedir(), '.cache/earshot'));
});

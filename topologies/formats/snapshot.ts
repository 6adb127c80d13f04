import { createHash } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cacheDirectory } from '../cache.js';
import type { Uniform } from '../draws.js';
import { numberLabels } from '../generators.js';
import { Topology, TopologyError } from '../graph.js';
import { replaceFile } from '../replace-file.js';
import { byteSize, fileProblem } from '../wording.js';
import { type LoadedTopology, openTopology } from './read.js';

export interface SnapshotOptions {
  /** For a caller that keeps the text from one reading to the next. */
  open?: typeof openTopology;
  url?: string;
  sha256?: string;
  cacheDirectory?: string;
  timeoutMs?: number;
  maxBytes?: number;
}

/** Measured by Miller et al. with Coinscope. It states no licence, so it is fetched and not shipped. */
const ORIGINAL = {
  url: 'https://raw.githubusercontent.com/gfanti/bitcoin-trickle-diffusion/ab8d5528cad80b9b3a773115840fe71ab62edd21/data/bitcoin.gexf',
  sha256: '1a32d1a0050f33c909b1ab51da8b62de3be87b4455022c1cb4d2baf642108f31',
  timeoutMs: 60_000,
  maxBytes: 8 * 2 ** 20,
};

/** The Bitcoin network of 2015. Its ids are people's addresses, so numbers take their place. */
export async function loadSnapshot(uniform: Uniform, options: SnapshotOptions = {}): Promise<LoadedTopology> {
  const replacement = process.env.EARSHOT_SNAPSHOT;
  const source = { ...ORIGINAL, cacheDirectory: cacheDirectory(), open: openTopology, ...options };
  const path = replacement || join(source.cacheDirectory, 'bitcoin-2015.gexf');
  const notices: string[] = [];
  if (replacement) {
    notices.push(`bitcoin-2015 is read from ${path} (EARSHOT_SNAPSHOT), with no hash check.`);
  } else if (!(await isCached(path, source.sha256))) {
    await store(path, await download(source));
    notices.push(`Downloaded bitcoin-2015 to ${path}.`);
  }
  const read = await source
    .open(path)
    .then((graphOf) => graphOf(uniform))
    .catch((error: unknown) => {
      throw replacement && error instanceof TopologyError
        ? new TopologyError(`${error.message} (EARSHOT_SNAPSHOT names this file.)`)
        : error;
    });
  const { size, dialers, listeners, kinds } = read.topology;
  return {
    topology: new Topology({ labels: numberLabels(size), dialers, listeners, kinds }),
    reading: read.reading,
    notices: [...notices, ...read.notices.map((notice) => notice.replace(path, 'bitcoin-2015'))],
  };
}

function hashOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

function isCached(path: string, sha256: string): Promise<boolean> {
  return readFile(path).then(
    (bytes) => hashOf(bytes) === sha256,
    () => false,
  );
}

async function download({ url, sha256, timeoutMs, maxBytes }: Required<SnapshotOptions>): Promise<Buffer> {
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const response = await fetch(url, { signal });
    if (!response.ok || !response.body) {
      await response.body?.cancel();
      throw new Error(`the server answered ${response.status}`);
    }
    const chunks: Uint8Array[] = [];
    let length = 0;
    const collector = new WritableStream<Uint8Array>({
      write(chunk): void {
        length += chunk.length;
        if (length > maxBytes) throw new Error(`the server sent more than ${byteSize(maxBytes)}`);
        chunks.push(chunk);
      },
    });
    await response.body.pipeTo(collector);
    const bytes = Buffer.concat(chunks);
    if (hashOf(bytes) !== sha256) throw new Error(`its SHA-256 hash is ${hashOf(bytes)}, not ${sha256}`);
    return bytes;
  } catch (error) {
    const { message, cause } = error as Error & { cause?: NodeJS.ErrnoException };
    const reason = signal.aborted ? `it took over ${timeoutMs / 1000} s` : cause?.message || cause?.code || message;
    throw new TopologyError(
      `The download of bitcoin-2015 from ${url} failed: ${reason}. ` +
        'Try again, or get the file another way and set EARSHOT_SNAPSHOT to its path.',
    );
  }
}

async function store(path: string, bytes: Buffer): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await replaceFile(path, bytes);
  } catch (error) {
    throw new TopologyError(
      `Cannot cache bitcoin-2015 in ${dirname(path)}: ${fileProblem(error)} ` +
        'EARSHOT_CACHE names another folder, and EARSHOT_SNAPSHOT a copy of the file.',
    );
  }
}

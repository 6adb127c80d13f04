// A measured arm as a file: in a comparison's folder, and for a baseline in the cache too.

import { inputsOf } from '../run/inputs.js';
import { runtimeOf } from '../runtimes/index.js';
import { Cache } from '../support/cache.js';
import { sealed, sha256, unsealed } from '../support/sealed.js';
import { type Arm, identityOf } from './arms.js';
import type { Measurement } from './measure.js';

const BASELINES = new Cache('baselines', "the baseline's results");

type Encoded = 'sources' | 'reached' | 'reachable' | 'credits' | 'walletCredits';
type Stored = Omit<Measurement, Encoded> & Record<'counts' | 'credits' | 'walletCredits', string[]> & { arm: string };

export function armFileOf(arm: Arm, measurement: Measurement): string {
  const { sources, reached, reachable, credits, walletCredits, ...plain } = measurement;
  const content: Stored = {
    ...plain,
    arm: identityOf(arm),
    counts: [sources, reached, reachable].map(encoded),
    credits: credits.map(encoded),
    walletCredits: walletCredits.map(encoded),
  };
  return sealed(content);
}

/** Nothing for a file that is damaged, or not this arm's: it can be measured again. */
export function measurementIn(file: unknown, arm: Arm): Measurement | undefined {
  const content = unsealed<Stored>(file);
  if (content?.arm !== identityOf(arm)) return undefined;
  const { arm: _, counts, credits, walletCredits, ...plain } = content;
  const [sources, reached, reachable] = counts.map((text) => new Int32Array(decoded(text)));
  const floats = (texts: readonly string[]): Float32Array[] => texts.map((text) => new Float32Array(decoded(text)));
  return { ...plain, sources, reached, reachable, credits: floats(credits), walletCredits: floats(walletCredits) };
}

function encoded({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  return Buffer.from(buffer, byteOffset, byteLength).toString('base64');
}

function decoded(text: string): ArrayBuffer {
  return new Uint8Array(Buffer.from(text, 'base64')).buffer;
}

/** A baseline's looks are the same for every patch. Those on sockets depend on the moment, and are always run. */
function cacheKeyOf(arm: Arm): string | undefined {
  if (!arm.baseline || !arm.look || runtimeOf(arm.scenario).keepsRealTime) return undefined;
  return sha256([identityOf(arm), inputsOf([arm])].join());
}

export async function readCached(arm: Arm): Promise<Measurement | undefined> {
  const key = cacheKeyOf(arm);
  return key === undefined ? undefined : measurementIn(BASELINES.read(key), arm);
}

export async function writeCached(arm: Arm, measurement: Measurement, notice: (text: string) => void): Promise<void> {
  const key = cacheKeyOf(arm);
  if (key) await BASELINES.write(key, JSON.parse(armFileOf(arm, measurement)), notice);
}

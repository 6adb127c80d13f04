// A measured arm as a file: in a comparison's folder, and for a baseline in the cache too.

import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { runtimeOf } from '../runtimes/index.js';
import { commandFor } from '../scenario/keys.js';
import { Cache } from '../support/cache.js';
import { builtFile, packageVersion } from '../support/files.js';
import type { FileEstimator } from '../user-code/estimator-file.js';
import type { Arm } from './arms.js';
import type { Measurement } from './measure.js';

const BASELINES = new Cache('baselines', "the baseline's results");

type Encoded = 'sources' | 'reached' | 'reachable' | 'credits' | 'walletCredits';
type Stored = Omit<Measurement, Encoded> & Record<'counts' | 'credits' | 'walletCredits', string[]> & { arm: string };

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

/** A hash of all that the arms' files held. */
export function inputsOf(arms: readonly Arm[]): string {
  const hash = createHash('sha256');
  for (const { experiment, estimators = [] } of arms) {
    hash.update(JSON.stringify([experiment.setup, estimators.map((each) => (each as FileEstimator).sha256)]));
    for (const part of Object.values(experiment.population ?? {})) {
      hash.update(ArrayBuffer.isView(part) ? (part as Uint8Array) : JSON.stringify(part ?? null));
    }
  }
  return hash.digest('hex');
}

/** It tells an arm from the others of its comparison. Attacks with one adversary differ in the rest of the command. */
export function identityOf({ scenario, label, baseline, part }: Arm): string {
  return sha256([baseline, label, commandFor(scenario), part?.senders].join());
}

export function armFileOf(arm: Arm, measurement: Measurement): string {
  const { sources, reached, reachable, credits, walletCredits, ...plain } = measurement;
  const content: Stored = {
    ...plain,
    arm: identityOf(arm),
    counts: [sources, reached, reachable].map(encoded),
    credits: credits.map(encoded),
    walletCredits: walletCredits.map(encoded),
  };
  return JSON.stringify({ checksum: sha256(JSON.stringify(content)), content });
}

/** Nothing for a file that is damaged, or not this arm's: it can be measured again. */
export function measurementIn(file: unknown, arm: Arm): Measurement | undefined {
  try {
    const { checksum, content } = file as { checksum: string; content: Stored };
    const { arm: identity, counts, credits, walletCredits, ...plain } = content;
    if (checksum !== sha256(JSON.stringify(content)) || identity !== identityOf(arm)) return undefined;
    const [sources, reached, reachable] = counts.map((text) => new Int32Array(decoded(text)));
    const floats = (texts: readonly string[]): Float32Array[] => texts.map((text) => new Float32Array(decoded(text)));
    return { ...plain, sources, reached, reachable, credits: floats(credits), walletCredits: floats(walletCredits) };
  } catch {
    return undefined;
  }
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
  // The names of the built chunks hold hashes of their code, so an edited checkout gets no stale result.
  return sha256([packageVersion(), readdirSync(builtFile('chunks')).sort(), identityOf(arm), inputsOf([arm])].join());
}

export async function readCached(arm: Arm): Promise<Measurement | undefined> {
  const key = cacheKeyOf(arm);
  return key === undefined ? undefined : measurementIn(await BASELINES.read(key), arm);
}

export async function writeCached(arm: Arm, measurement: Measurement, notice: (text: string) => void): Promise<void> {
  const key = cacheKeyOf(arm);
  if (key) await BASELINES.write(key, armFileOf(arm, measurement), notice);
}

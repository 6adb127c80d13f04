import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { MAX_JSON_BYTES } from '../../topologies/limits.js';
import { printable } from '../../topologies/wording.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Case, Hop, Sighting, Truth } from '../experiment/trial.js';
import type { Scenario } from '../scenario/scenario.js';
import { InputError, messageOf } from '../support/errors.js';
import { FORMAT, MANIFEST, type Manifest, manifestSchema } from './format.js';
import { readPopulation } from './read-population.js';
import { countTransactions, readSightings, readSpreads, readTruths } from './read-rows.js';
import type { SocketFacts } from './socket-facts.js';
import { damaged, readWhole } from './table-reader.js';

/** A live run renews its manifest every few seconds. Its process id alone could be another program's by now. */
const SILENCE_MS = { thisHost: 600_000, otherHost: 60_000 };

export type RunStatus = 'running' | 'complete' | 'interrupted' | 'failed' | 'killed';

/** A saved run. Its streams read the disk afresh at each call, in order of transaction. */
export interface StoredRun {
  readonly directory: string;
  readonly status: RunStatus;
  /** What ended a run that failed or was killed. */
  readonly problem?: string;
  readonly scenario: Scenario;
  readonly experiment: Experiment;
  readonly sockets?: SocketFacts;
  readonly notices: readonly string[];
  /** The command that repeats the run. */
  readonly command: string;
  /** How many were finished when the record was opened. */
  readonly transactions: number;
  readonly hasTruth: boolean;
  /** Reads no truth file. */
  sightings(): AsyncIterable<Sighting>;
  /** One for each sighting, or none at all without the truth file. */
  truths(): AsyncIterable<Truth>;
  /** Each sighting with its truth, if the record has it. */
  cases(): AsyncGenerator<Case>;
  /** The whole spreads of the first transactions, or none without the truth files. */
  spreads(): AsyncIterable<{ tx: number; hops: Hop[] }>;
}

/** Opens a run's folder. It runs no code that the record holds or names. */
export async function openStoredRun(path: string): Promise<StoredRun> {
  const directory = basename(path) === MANIFEST ? dirname(path) : path;
  const manifest = await readManifest(directory);
  const { setup, topology, scenario, sockets, notices, command } = manifest;
  const experiment = { setup, population: topology && (await readPopulation(directory, topology, setup)) };
  const transactions = countTransactions(directory);
  // A run that did not get to end its record may have finished more since it last said.
  if (manifest.status === 'running' ? transactions < manifest.transactions : transactions !== manifest.transactions) {
    const problem = `has ${transactions} whole rows, where the run finished ${manifest.transactions}`;
    throw damaged(join(directory, 'transactions.csv'), problem);
  }
  const killed = manifest.status === 'running' && !isBeingWritten(manifest);
  const hasTruth = existsSync(join(directory, 'truth.csv'));
  const hasSpreads = hasTruth && existsSync(join(directory, 'truth-spread.csv'));
  const finished = { directory, experiment, transactions };
  const truths = (): AsyncGenerator<Truth> => readTruths({ ...finished, transactions: hasTruth ? transactions : 0 });
  return {
    ...finished,
    status: killed ? 'killed' : manifest.status,
    problem: killed ? 'The process ended before it could close the record.' : manifest.problem,
    scenario,
    sockets,
    notices,
    command,
    hasTruth,
    sightings: () => readSightings(finished),
    truths,
    cases: () => withTruths(readSightings(finished), truths()),
    spreads: () => readSpreads({ ...finished, transactions: hasSpreads ? Math.min(transactions, setup.spreads) : 0 }),
  };
}

async function* withTruths(sightings: AsyncIterable<Sighting>, truths: AsyncGenerator<Truth>): AsyncGenerator<Case> {
  try {
    for await (const sighting of sightings) yield { sighting, truth: (await truths.next()).value };
  } finally {
    await truths.return(undefined);
  }
}

async function readManifest(directory: string): Promise<Manifest> {
  const path = join(directory, MANIFEST);
  if (!existsSync(path)) throw new InputError(`${printable(directory)} ${whatItIsInstead(directory)}`);
  const text = await readWhole(path, MAX_JSON_BYTES);
  let json: { format?: unknown } | null;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw damaged(path, `is not JSON (${printable(messageOf(error))})`);
  }
  if (typeof json?.format === 'number' && json.format > FORMAT) {
    throw new InputError(
      `${printable(directory)} is a record of format ${json.format}, and this Earshot reads up to format ${FORMAT}. ` +
        'Install a newer Earshot.',
    );
  }
  const { data, error } = manifestSchema.safeParse(json);
  if (!data) throw damaged(path, `has a wrong or missing ${printable(error.issues[0].path.join('.')) || 'content'}`);
  if (!data.topology === (data.setup.infiniteDegree === undefined))
    throw damaged(path, 'has a wrong or missing topology');
  return data;
}

function whatItIsInstead(directory: string): string {
  if (existsSync(join(directory, 'comparison.json'))) return 'holds a comparison, not a run. Use earshot report on it.';
  const cause = existsSync(directory) ? `is not a run's record: it has no ${MANIFEST}` : 'does not exist';
  return `${cause}. Name the folder that earshot run printed, such as one inside runs/.`;
}

function isBeingWritten({ writer, updated }: Manifest): boolean {
  const silenceMs = Date.now() - Date.parse(updated);
  if (writer?.host !== hostname()) return silenceMs < SILENCE_MS.otherHost;
  try {
    process.kill(writer.pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false;
  }
  return silenceMs < SILENCE_MS.thisHost;
}

import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { REGIONS } from '../../node/transports/latency.js';
import { adversaryOf } from '../../supernode/profile.js';
import { fromCell } from '../../topologies/cells.js';
import { LINK_KINDS } from '../../topologies/graph.js';
import { MAX_FILE_BYTES, MAX_JSON_BYTES } from '../../topologies/limits.js';
import { type Experiment, type Population, ROLES } from '../experiment/experiment.js';
import type { Setup } from '../experiment/setup.js';
import type { Case, Hop, Sighting, Truth } from '../experiment/trial.js';
import type { Scenario } from '../scenario/keys.js';
import { InputError, messageOf } from '../support/errors.js';
import { printable } from '../support/wording.js';
import {
  columnsOf,
  FORMAT,
  type Layout,
  MANIFEST,
  type Manifest,
  manifestSchema,
  PRACTICE_FOLDER,
  type SocketFacts,
} from './format.js';
import { countTransactions, type Finished, readSightings, readSpreads, readTruths } from './read-rows.js';
import { checkHeader, damaged, readWhole, TableReader } from './table-reader.js';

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
  /** The transactions that were sent on real daemons for training alone, if there are any. */
  practice(): AsyncGenerator<Case>;
}

/** Opens a run's folder. It runs no code that the record holds or names. Its writer has the `known` population. */
export async function openStoredRun(path: string, known?: Population): Promise<StoredRun> {
  const directory = basename(path) === MANIFEST ? dirname(path) : path;
  const manifest = await readManifest(directory);
  const { format, topology, scenario, sockets, notices, command } = manifest;
  const setup = {
    ...manifest.setup,
    ...(format < 2 && { viaUnrecorded: true }),
    ...(format < 3 && { messagesUnrecorded: true }),
  };
  const population = known ?? (topology && (await readPopulation(directory, manifest, topology, setup)));
  const transactions = countTransactions(directory, manifest);
  const stored = { directory, layout: manifest, transactions };
  const experiment = await withFixedSpies({ ...stored, experiment: { setup, population } });
  // A run that did not get to end its record may have finished more since it last said.
  if (manifest.status === 'running' ? transactions < manifest.transactions : transactions !== manifest.transactions) {
    const problem = `has ${transactions} whole rows, where the run finished ${manifest.transactions}`;
    throw damaged(join(directory, 'transactions.csv'), problem);
  }
  const killed = manifest.status === 'running' && !isBeingWritten(manifest);
  const hasTruth = existsSync(join(directory, 'truth.csv'));
  const hasSpreads = hasTruth && existsSync(join(directory, 'truth-spread.csv'));
  const finished = { ...stored, experiment };
  const truths = (): AsyncGenerator<Truth> => readTruths({ ...finished, transactions: hasTruth ? transactions : 0 });
  return {
    directory,
    experiment,
    transactions,
    status: killed ? 'killed' : manifest.status,
    problem: killed ? 'The process ended before it could close the record.' : manifest.problem,
    scenario,
    sockets,
    notices,
    command,
    hasTruth,
    sightings: () => readSightings(finished),
    truths,
    async *practice() {
      const folder = join(directory, PRACTICE_FOLDER);
      if (setup.practice && existsSync(folder)) yield* (await openStoredRun(folder)).cases();
    },
    cases: () => withTruths(readSightings(finished), truths()),
    spreads: () => readSpreads({ ...finished, transactions: hasSpreads ? Math.min(transactions, setup.spreads) : 0 }),
  };
}

/** Before format 3, only each transaction's own list says who they are. */
async function withFixedSpies(finished: Finished): Promise<Experiment> {
  const { setup, population } = finished.experiment;
  if (finished.layout.format > 2 || !population || !adversaryOf(setup).spies?.fixed) return finished.experiment;
  const fixedSpies = new Uint8Array(population.roles.length);
  for await (const { spies = [] } of readSightings({ ...finished, transactions: Math.min(1, finished.transactions) })) {
    for (const spy of spies) fixedSpies[spy] = 1;
  }
  return { setup, population: { ...population, fixedSpies } };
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

async function readPopulation(
  directory: string,
  layout: Layout,
  { nodes, links }: { nodes: number; links: number },
  setup: Setup,
): Promise<Population> {
  return {
    ...(await readNodes(join(directory, 'nodes.csv'), layout.format, nodes, setup)),
    ...readLinks(directory, layout, nodes, links),
  };
}

async function readNodes(
  path: string,
  format: number,
  count: number,
  setup: Setup,
): Promise<Omit<Population, 'dialers' | 'listeners'>> {
  const text = await readWhole(path, MAX_FILE_BYTES);
  checkHeader(path, columnsOf('nodes', format), (/^\s*(.*)/.exec(text) as RegExpExecArray)[1].trimEnd());
  let rows: string[][];
  try {
    rows = parse(text, { skip_empty_lines: true }).slice(1);
  } catch (error) {
    throw damaged(path, `is not CSV (${printable(messageOf(error))})`);
  }
  if (rows.length !== count) throw damaged(path, `lists ${rows.length} nodes where the run had ${count}`);
  const nodes = {
    labels: rows.map(([, id]) => fromCell(id)),
    roles: new Uint8Array(count),
    policies: new Uint8Array(count),
    supernodeLinks: new Int32Array(count),
    regions: new Uint8Array(count),
  };
  const fixedSpies = new Uint8Array(count);
  const whole = (cell: string): number => (/^\d{1,9}$/.test(cell) ? Number(cell) : -1);
  const among = (words: readonly string[], cell: string): number => words.indexOf(cell.toLowerCase());
  for (const [node, [number, , role, policy, supernodeLinks, region, fixed = '0']] of rows.entries()) {
    const values = [
      among(ROLES, role),
      whole(policy),
      whole(supernodeLinks),
      setup.latency?.kind === 'regional' ? among(REGIONS, region) : 0,
      among(['0', '1'], fixed),
    ];
    if (whole(number) !== node || values.includes(-1) || whole(policy) >= setup.policies.length) {
      throw damaged(path, `has a wrong value in the row of node ${node}`);
    }
    [nodes.roles[node], nodes.policies[node], nodes.supernodeLinks[node], nodes.regions[node], fixedSpies[node]] =
      values;
  }
  return { ...nodes, ...(fixedSpies.includes(1) && { fixedSpies }) };
}

function readLinks(
  directory: string,
  layout: Layout,
  nodes: number,
  count: number,
): Pick<Population, 'dialers' | 'listeners' | 'kinds'> {
  const kinds = new Uint8Array(count);
  const dialers = new Int32Array(count);
  const listeners = new Int32Array(count);
  const table = new TableReader(directory, 'links', layout);
  try {
    for (let link = 0; link < count; link++) {
      table.advance();
      dialers[link] = table.index(0, nodes);
      listeners[link] = table.index(1, nodes);
      if (layout.format > 1) kinds[link] = table.among(2, LINK_KINDS);
      if (dialers[link] === listeners[link]) throw table.fault('links a node to itself');
    }
    if (table.next()) throw table.fault(`is a link more than the run's ${count}`);
  } finally {
    table.close();
  }
  return { dialers, listeners, ...(kinds.some(Boolean) && { kinds }) };
}

import { availableParallelism } from 'node:os';
import { adversaryOf } from '../../../supernode/profile.js';
import { Topology } from '../../../topologies/graph.js';
import type { Population, RunnableExperiment } from '../../experiment/experiment.js';
import type { LiveEvent } from '../../experiment/trial.js';
import { InputError } from '../../support/errors.js';
import { counted } from '../../support/wording.js';
import type { RoleSpec } from './launcher.js';

const MAX_SERVERS_FOR_EACH = 256;
/** For Node itself, the listener and the control connection. */
export const SPARE_FILES = 64;
/** Its pipes and its RPC connection. Each of its links also takes a second socket, for its own stream. */
const FILES_PER_DAEMON = 4;
/** Linux is quick to find a port for the first 14,000 connections to one address, and has none after 28,000. */
const USUAL_SOCKETS = 12_000;
const MAX_SOCKETS = 26_000;

export interface SocketOptions {
  readonly hosts?: number | 'each';
  /** Policy seconds per wall second. Without it the network finds the fastest that stays faithful. */
  readonly speed?: number;
  /** The largest θ that `reconfigure` will ask for, so that the processes are sized for it. */
  readonly maxTheta?: number;
  /** Called in batches, a few dozen times a second. A transaction's `start` comes before its other events. */
  readonly onEvents?: (events: readonly LiveEvent[]) => void;
}

/** Which process holds what. Hosts come first among the roles. */
export interface Placement {
  readonly roles: readonly RoleSpec[];
  readonly hosts: number;
  /** Per role: the nodes that it holds, or listens to. */
  readonly nodes: readonly (readonly number[])[];
  /** Per node, its host. */
  readonly hostOf: Int32Array;
}

interface Bin {
  readonly nodes: number[];
  sockets: number;
}

export function populationOf({ population }: RunnableExperiment): Population {
  if (!population)
    throw new InputError('An infinite tree cannot run on sockets. Use --runtime virtual, or give it a depth.');
  return population;
}

/** The heaviest node goes to the emptiest bin, so that hubs end up apart. */
function pack(sockets: readonly number[], count: number): Bin[] {
  if (count === sockets.length) return sockets.map((weight, node) => ({ nodes: [node], sockets: weight }));
  const bins: Bin[] = Array.from({ length: count }, () => ({ nodes: [], sockets: 0 }));
  const isEmptier = (a: Bin, b: Bin): boolean => (a.sockets - b.sockets || a.nodes.length - b.nodes.length) < 0;
  for (const node of [...sockets.keys()].sort((a, b) => sockets[b] - sockets[a])) {
    const bin = bins.reduce((best, other) => (isEmptier(other, best) ? other : best));
    bin.nodes.push(node);
    bin.sockets += sockets[node];
  }
  return bins;
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const fullest = (bins: readonly Bin[]): number => bins.reduce((most, { sockets }) => Math.max(most, sockets), 0);

/** As few bins as hold the sockets with `room` each, and no fewer than `least`. */
function packToFit(sockets: readonly number[], room: number, least: number): Bin[] {
  let count = Math.max(least, Math.ceil(sum(sockets) / Math.min(room, USUAL_SOCKETS)));
  for (; ; count = Math.ceil(count * 1.05)) {
    const bins = pack(sockets, Math.min(count, sockets.length));
    if (fullest(bins) <= room) return bins;
  }
}

function refuse(what: string, sockets: number, fileLimit: number, otherFix: string): never {
  const need = `${what} needs ${counted(sockets, 'socket')}`;
  throw new InputError(
    sockets > MAX_SOCKETS
      ? `${need}, and one process can hold ${MAX_SOCKETS.toLocaleString('en')}. Try ${otherFix}.`
      : `${need}, but a process may open only ${counted(fileLimit, 'file')}. ` +
          `Raise the limit with \`ulimit -n ${sockets + SPARE_FILES}\`, or try ${otherFix}.`,
  );
}

export function placeRoles(
  experiment: RunnableExperiment,
  {
    hosts,
    maxTheta = 0,
    cores = availableParallelism(),
  }: Pick<SocketOptions, 'hosts' | 'maxTheta'> & { cores?: number },
  fileLimit: number,
  notice: (message: string) => void,
): Placement {
  const population = populationOf(experiment);
  const topology = new Topology(population);
  const room = Math.min(fileLimit - SPARE_FILES, MAX_SOCKETS);
  const { acts, knowsTxids, shortLinks, spies } = adversaryOf(experiment.setup);
  // A short link that was closed may outlast the opening of the next.
  const supernodeSockets = Array.from(population.supernodeLinks, (links) => Math.max(links, maxTheta) + 2 * shortLinks);
  const sockets = supernodeSockets.map((supernodeLinks, node) => {
    const links = supernodeLinks + topology.degree(node);
    return experiment.daemons?.[population.policies[node]] ? 2 * links + FILES_PER_DAEMON : links;
  });
  const hub = sockets.reduce((best, count, node) => (count > sockets[best] ? node : best), 0);
  if (sockets[hub] > room) {
    refuse(`Node ${JSON.stringify(topology.labels[hub])}`, sockets[hub], fileLimit, '--runtime virtual');
  }

  const wanted = hosts ?? (topology.size <= MAX_SERVERS_FOR_EACH && !experiment.daemons ? 'each' : undefined);
  if (typeof wanted === 'number' && wanted > topology.size) {
    notice(`--hosts ${wanted} is more than the graph's ${counted(topology.size, 'node')}, so each gets one process.`);
  }
  const hostBins =
    wanted === undefined
      ? packToFit(sockets, room, cores)
      : pack(sockets, wanted === 'each' ? topology.size : Math.min(wanted, topology.size));
  if (fullest(hostBins) > room) {
    refuse(
      `With --hosts ${hosts}, a host`,
      fullest(hostBins),
      fileLimit,
      `--hosts ${packToFit(sockets, room, 1).length}`,
    );
  }
  if (wanted === undefined && !experiment.daemons) {
    notice(
      `${counted(topology.size, 'server')} are packed into ${hostBins.length} processes, and every link is still a socket. ` +
        'Choose another number with --hosts.',
    );
  }
  const shardBins = sum(supernodeSockets) === 0 ? [] : packToFit(supernodeSockets, room, 1);
  if (acts && !knowsTxids && (spies || shardBins.length > 1)) {
    notice(
      'The supernode learns of a sighting in another process only at the next poll, so it may act later than in ' +
        'virtual time, and find fewer senders. A lower --speed narrows the gap.',
    );
  }

  const hostOf = new Int32Array(topology.size);
  for (const [host, { nodes }] of hostBins.entries()) for (const node of nodes) hostOf[node] = host;
  const others = hostBins.length + shardBins.length - 1;
  const rolesOf = (kind: RoleSpec['kind'], bins: readonly Bin[]): RoleSpec[] =>
    bins.map(({ sockets }, index) => ({
      name: `${kind}-${index}`,
      kind,
      files: sockets + SPARE_FILES,
      peers: Math.min(sockets, others),
    }));
  return {
    roles: [...rolesOf('host', hostBins), ...rolesOf('supernode', shardBins)],
    hosts: hostBins.length,
    nodes: [...hostBins, ...shardBins].map(({ nodes }) => nodes),
    hostOf,
  };
}

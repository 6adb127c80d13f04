import { SUPERNODE } from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import { Topology } from '../../topologies/graph.js';
import { isBuiltIn } from '../experiment/abilities.js';
import type { Experiment } from '../experiment/experiment.js';
import { reconcilingPeers, sketchedServers } from '../experiment/reconciling.js';
import type { PolicyDescription, Setup } from '../experiment/setup.js';
import { InputError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';

export function checkWithoutGraph({ name, reconciles, needsAddresses }: PolicyDescription): void {
  if (!reconciles && !needsAddresses) return;
  const reason = reconciles ? 'all its nodes ask for sketches from the start' : 'it draws from all servers';
  throw new InputError(`${name} cannot run on an infinite tree, since ${reason}. Give the tree a depth.`);
}

/** The built-ins of Core's kind announce so many a second to an inbound peer. A file's settings may mean anything. */
export function noticeFullQueues({ policies, rate = 0 }: Setup, reporter: Reporter): void {
  for (const { name, params } of policies.filter(isBuiltIn)) {
    const limit = Number(params.sendRate ?? (1000 * Number(params.batch)) / Number(params.inbound));
    if (!(rate > limit)) continue;
    reporter.notice(
      `--rate ${rate} is above the ${Number(limit.toPrecision(3))} transactions a second that ${name} announces to an ` +
        'inbound peer. Its queues will grow for as long as the run sends, and the figures will show that.',
    );
  }
}

/** Gives an adversary that reconciles one more link to each server that reconciles and has room, so that θ still hear its announcements. */
export function prepareReconciliation(
  experiment: Experiment,
  maxConnections: number | undefined,
  reporter: Reporter,
): void {
  const { setup, population } = experiment;
  const policy = setup.policies.find(({ reconciles }) => reconciles);
  if (!population || !policy) return;
  const peers = reconcilingPeers(experiment);
  if (![...peers.values()].some((fars) => fars.some((far) => far !== SUPERNODE))) {
    reporter.notice(
      `No link reconciles, so ${policy.name} only floods. Add --reconcile-links 0.33, or use a graph such as bitcoin:n=100,reconcile=4.`,
    );
  }
  if (!adversaryOf(setup).reconciles) return;
  const graph = new Topology(population);
  for (const server of sketchedServers(peers)) {
    const links = graph.degree(server) + population.supernodeLinks[server];
    if (links < (maxConnections ?? Number.POSITIVE_INFINITY)) population.supernodeLinks[server]++;
  }
}

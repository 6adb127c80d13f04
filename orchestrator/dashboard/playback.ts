import type { Suspects } from '../../supernode/estimator.js';
import { SUPERNODE } from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import { leadersOf, topSuspects } from '../../supernode/suspects.js';
import { RECONCILE, Topology } from '../../topologies/graph.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import { hopDistances } from '../../topologies/measures.js';
import { isBuiltIn } from '../experiment/abilities.js';
import { type Experiment, thetaOf } from '../experiment/experiment.js';
import { type Case, type Hop, type Sighting, sourceIn } from '../experiment/trial.js';
import { meanHopsInTree } from '../scoring/hops.js';
import { routeOf, Wallets } from '../scoring/wallets.js';
import { drawingOfTree, partOfTree } from './drawing.js';
import type { LiveEstimator } from './live-estimator.js';
import {
  type Outcome,
  type Payment,
  type Playback,
  type Report,
  type Request,
  reportOf,
  type Suspect,
} from './protocol.js';

const MAX_SUSPECTS = 200;
/** A suspect is shaded if it has this share of the top one's probability. */
const LEAST_SHARE = 0.04;
/** Where a wallet's payments vote, it needs this share of the top one's votes. */
const LEAST_VOTES = 0.4;
/** How long the policy's typical delay takes on stage. */
const SCALE_ON_STAGE_MS = 2200;
/** A step is one hop, where a mean delay sees several. */
const STEP_ON_STAGE_MS = 600;

/**
 * A transaction that has just been sent, as the first of so many `payments` of one wallet.
 * The stage cannot run ahead of the network, whose speed may be lower.
 */
export function openingPlayback(
  { setup, population }: Experiment,
  { tx, source, spies }: { tx: number; source: number; spies?: Int32Array },
  payments: number,
  networkSpeed = Number.POSITIVE_INFINITY,
): Playback {
  const { scaleMs, stepMs } = setup.timing;
  return {
    tx,
    speed: Math.min(networkSpeed, stepMs === undefined ? scaleMs / SCALE_ON_STAGE_MS : stepMs / STEP_ON_STAGE_MS),
    nodes: population?.labels.length ?? 0,
    adversary: adversaryOf(setup),
    spies: [...(spies ?? [])],
    reconcileLinks: reconcileLinksOf({ setup, population }),
    reports: [],
    requests: [],
    over: false,
    secret: { source, hopsOut: 0, hops: [] },
    // An infinite tree is numbered anew for each transaction, so its evidence cannot be added up.
    wallet: payments > 1 && population ? { size: payments, payments: [] } : undefined,
  };
}

/** A file's policy, and Erlay's hybrid mode, may also flood on such a link, and a record does not say which they did. */
function reconcileLinksOf({ setup, population }: Experiment): Playback['reconcileLinks'] {
  if (!population?.kinds) return undefined;
  const { dialers, listeners, kinds, policies } = population;
  const only = setup.policies.map((policy) => policy.reconciles === 'marked-links' && isBuiltIn(policy));
  return Array.from(dialers, (dialler, link) => [dialler, listeners[link]] as const).filter(
    (ends, link) => kinds[link] === RECONCILE && ends.every((node) => only[policies[node]]),
  );
}

/** What each further payment of a wallet of `size` adds, by the rule that a run's score uses. */
export async function walletOf(live: LiveEstimator, size: number, cases: readonly Case[]): Promise<Playback['wallet']> {
  const { experiment, estimators } = live.set;
  const nodes = experiment.population?.labels.length ?? 0;
  const probabilities = estimators[0].givesProbabilities === true;
  const wallets = new Wallets({ wallet: size }, nodes, probabilities);
  const estimations = await live.estimate(cases.map(({ sighting }) => sighting));
  const payments = estimations.map(({ sighting, observation, suspects: [alone] }, place): Payment => {
    const together = wallets.weigh(place, alone, routeOf(observation));
    const leaders = leadersOf(together);
    const suspects = shownSuspects(together, leaders, true, nodes).filter(
      ({ probability = 1 }) => probabilities || probability >= LEAST_VOTES,
    );
    return { suspects, tied: leaders.length, namedAlone: leadersOf(alone), spies: [...(sighting.spies ?? [])] };
  });
  return { size, payments };
}

/** The estimator's suspects and, where the truth is known, the outcome. */
export async function answerOf(
  live: LiveEstimator,
  { sighting, truth }: Case,
): Promise<Pick<Playback, 'guess' | 'outcome'>> {
  const { experiment, estimators } = live.set;
  const [{ observation, suspects }] = await live.estimate([sighting]);
  const leaders = leadersOf(suspects[0]);
  const { graph } = observation;
  let outcome: Outcome | undefined;
  if (truth && graph instanceof InfiniteTree) {
    const source = sourceIn(observation, truth, experiment.setup.seed);
    outcome = outcomeOf(source, leaders, (node) => meanHopsInTree(graph, source, [node]) ?? -1);
  } else if (truth && experiment.population) {
    const distances = hopDistances(new Topology(experiment.population), truth.source);
    outcome = outcomeOf(truth.source, leaders, (node) => distances[node]);
  }
  const [{ name, givesProbabilities }] = estimators;
  const guess = {
    estimator: name,
    suspects: shownSuspects(suspects[0], leaders, givesProbabilities === true, sighting.parents?.length ?? graph.size),
    tied: leaders.length,
    timeMs: Math.min(live.readsUntilMs(sighting), sighting.timesMs.at(-1) ?? 0),
    byFirstReport: live.reportsNeeded === 1,
  };
  return { guess, outcome };
}

/** What only the end of a transaction tells. */
export function endingOf(
  { setup }: Experiment,
  { sighting, truth }: Case,
  hops: readonly Hop[] | undefined,
): Pick<Playback, 'reports' | 'requests' | 'over' | 'secret' | 'drawing'> {
  return {
    reports: reportsOf(sighting),
    requests: requestsOf(sighting),
    over: true,
    secret: truth && { source: truth.source, hopsOut: truth.hopsOut, hops: hops && [...hops] },
    drawing: sighting.parents && drawingOfTree(partOfTree(sighting.parents), thetaOf(setup)),
  };
}

/** Each node's first request to the supernode. */
export function requestsOf({ messages }: Sighting): Request[] {
  const first = new Map<number, Request>();
  messages?.commands.forEach((command, row) => {
    const node = messages.nodes[row];
    if (command === 'getdata' && messages.heardBy[row] === SUPERNODE && !first.has(node))
      first.set(node, { node, timeMs: messages.timesMs[row] });
  });
  return [...first.values()];
}

function reportsOf({ nodes, timesMs, heardBy, via, messages }: Sighting): Report[] {
  const linkAgesMs = messages?.linkAgesMs.filter((_, row) => messages.reported[row]);
  return Array.from(nodes, (node, at) =>
    reportOf({
      node,
      spy: heardBy?.[at] ?? SUPERNODE,
      timeMs: timesMs[at],
      via: via?.[at],
      linkAgeMs: linkAgesMs?.[at],
    }),
  );
}

/** On an infinite tree a suspect can lie outside the `drawn` nodes. It still counts in a tie. */
function shownSuspects(found: Suspects, leaders: readonly number[], probabilities: boolean, drawn: number): Suspect[] {
  const top = topSuspects(found, MAX_SUSPECTS);
  return top
    .map(({ node, score }, place) => ({
      node,
      named: place < leaders.length,
      probability: probabilities ? score : undefined,
    }))
    .filter(
      ({ node, named, probability }) =>
        node < drawn && (named || (probability ?? Number.NaN) >= LEAST_SHARE * top[0].score),
    );
}

/** `hopsTo` is negative where no path leads. */
function outcomeOf(source: number, leaders: readonly number[], hopsTo: (node: number) => number): Outcome {
  if (leaders.length === 0) return { kind: 'unanswered' };
  if (leaders.includes(source)) return { kind: leaders.length === 1 ? 'caught' : 'tied' };
  const reachable = leaders.map(hopsTo).filter((hops) => hops >= 0);
  return { kind: 'missed', hops: reachable.length > 0 ? reachable.reduce((a, b) => Math.min(a, b)) : null };
}

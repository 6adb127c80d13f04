import { randomStream } from '../../node/random.js';
import type { Suspects } from '../../supernode/estimator.js';
import { Topology } from '../../topologies/graph.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import { hopDistances } from '../../topologies/measures.js';
import { leadersOf, topSuspects } from '../estimation/ranking.js';
import type { Design } from '../experiment/experiment.js';
import type { Hop, Sighting } from '../experiment/trial.js';
import { meanHopsInTree, sourceIn } from '../scoring/hops.js';
import { drawingOfTree, partOfTree } from './drawing.js';
import type { Case, Judge } from './judge.js';
import type { Accusation, Report, Script, Verdict } from './protocol.js';

const MAX_SUSPECTS = 200;
/** A suspect is shaded if it has this share of the top one's probability. */
const LEAST_SHARE = 0.04;
/** How long the policy's typical delay takes on stage, while the first reports come in. */
const SCALE_ON_STAGE_MS = 3500;
/** A step is one hop, where a mean delay sees several. */
const STEP_ON_STAGE_MS = 700;

/** A transaction that has just been sent. Its hops and reports are added as they happen. */
export function openingScript(
  { setup, population }: Design,
  { tx, source, spies }: { tx: number; source: number; spies?: Int32Array },
): Script {
  const { scaleMs, stepMs } = setup.timing;
  return {
    tx,
    speed: stepMs === undefined ? scaleMs / SCALE_ON_STAGE_MS : stepMs / STEP_ON_STAGE_MS,
    nodes: population?.labels.length ?? 0,
    adversary: setup.adversary.kind,
    spies: [...(spies ?? [])],
    reports: [],
    secret: { source, hopsOut: 0, hops: [] },
  };
}

/** A transaction that is over, with the judge's suspects and, where the truth is known, the verdict. */
export async function wholeScript(judge: Judge, { sighting, truth }: Case, hops?: readonly Hop[]): Promise<Script> {
  const { design, estimators } = judge.set;
  const [{ observation, suspects }] = await judge.estimate([sighting]);
  const leaders = leadersOf(suspects[0]);
  const { graph } = observation;
  let verdict: Verdict | undefined;
  if (truth && graph instanceof InfiniteTree) {
    const source = sourceIn(graph, truth, randomStream(design.setup.seed, 'way out', sighting.tx));
    verdict = verdictOf(source, leaders, (node) => meanHopsInTree(graph, source, [node]) ?? -1);
  } else if (truth && design.population) {
    const distances = hopDistances(new Topology(design.population), truth.source);
    verdict = verdictOf(truth.source, leaders, (node) => distances[node]);
  }
  const drawn = sighting.parents?.length ?? graph.size;
  return {
    ...openingScript(design, { ...sighting, source: 0 }),
    reports: reportsOf(sighting),
    accusation: accusationOf(judge.name, suspects[0], leaders, estimators[0].givesProbabilities === true, drawn),
    secret: truth && { source: truth.source, hopsOut: truth.hopsOut, hops: hops && [...hops], verdict },
    drawing: sighting.parents && drawingOfTree(partOfTree(sighting.parents)),
  };
}

function reportsOf({ nodes, timesMs, heardBy }: Sighting): Report[] {
  return Array.from(nodes, (node, place) => ({ node, spy: heardBy?.[place] ?? -1, timeMs: timesMs[place] }));
}

/** On an infinite tree a suspect can lie outside the `drawn` nodes. It still counts in a tie. */
function accusationOf(
  estimator: string,
  found: Suspects,
  leaders: readonly number[],
  probabilities: boolean,
  drawn: number,
): Accusation {
  const top = topSuspects(found, MAX_SUSPECTS);
  const suspects = top
    .map(({ node, score }, place) => ({
      node,
      named: place < leaders.length,
      probability: probabilities ? score : undefined,
    }))
    .filter(
      ({ node, named, probability }) =>
        node < drawn && (named || (probability ?? Number.NaN) >= LEAST_SHARE * top[0].score),
    );
  return { estimator, suspects, tied: leaders.length };
}

/** `hopsTo` is negative where no path leads. */
function verdictOf(source: number, leaders: readonly number[], hopsTo: (node: number) => number): Verdict {
  if (leaders.length === 0) return { kind: 'unanswered' };
  if (leaders.includes(source)) return { kind: leaders.length === 1 ? 'caught' : 'tied' };
  const reachable = leaders.map(hopsTo).filter((hops) => hops >= 0);
  return { kind: 'missed', hops: reachable.length > 0 ? reachable.reduce((a, b) => Math.min(a, b)) : null };
}

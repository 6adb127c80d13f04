import { theoryFor } from '../../supernode/theory.js';
import type { Graph } from '../../topologies/graph.js';
import { regularDegree } from '../../topologies/measures.js';
import { type Design, isIdeal, thetaOf } from '../experiment/experiment.js';
import type { EstimatorScore } from './summary.js';

/** The closed forms whose assumptions this run meets. `allHeard` says that every transaction had a report. */
export function theoryLines(
  design: Design,
  graph: Graph,
  estimator: string,
  allHeard: boolean,
): EstimatorScore['theory'] {
  const { setup, population } = design;
  const { adversary, policies, until, timing } = setup;
  const degree = regularDegree(graph);
  const theta = thetaOf(setup);
  if (degree === undefined || policies.length > 1 || policies[0].file || !isIdeal(design)) return [];
  if (population?.spyLinks.some((links) => links !== theta) || (adversary.kind === 'spies' && adversary.fixed))
    return [];
  const steps = until.kind === 'time' && timing.stepMs ? Math.floor(until.ms / timing.stepMs + 1e-9) : undefined;
  const spyShare = adversary.kind === 'spies' ? adversary.p : undefined;
  return theoryFor({ estimator, policy: policies[0].name, adversary: adversary.kind, degree, theta, spyShare, steps })
    .filter(({ label, kind }) => allHeard || kind === 'upper-bound' || label.startsWith('Theorem 2'))
    .map((line) => ({ ...line, approximate: population !== undefined }));
}

import { adversaryOf } from '../../supernode/adversaries/index.js';
import { theoryFor } from '../../supernode/theory.js';
import type { Graph } from '../../topologies/graph.js';
import { regularDegree } from '../../topologies/measures.js';
import { type Experiment, isIdeal, thetaOf } from '../experiment/experiment.js';
import type { EstimatorScore } from './summary.js';

/** The closed forms whose assumptions this run meets. `allHeard` says that every transaction had a report. */
export function theoryLines(
  experiment: Experiment,
  graph: Graph,
  estimator: string,
  allHeard: boolean,
): EstimatorScore['theory'] {
  const { setup, population } = experiment;
  const { policies, until, timing } = setup;
  const { supernode, spies } = adversaryOf(setup);
  const degree = regularDegree(graph);
  if (degree === undefined || policies.length > 1 || policies[0].file || !isIdeal(experiment)) return [];
  if (population?.spyLinks.some((links) => links !== thetaOf(setup)) || spies?.fixed) return [];
  const steps = until.kind === 'time' && timing.stepMs ? Math.floor(until.ms / timing.stepMs + 1e-9) : undefined;
  return theoryFor({ estimator, policy: policies[0].name, degree, theta: supernode?.theta, spyShare: spies?.p, steps })
    .filter(({ label, kind }) => allHeard || kind === 'upper-bound' || label.startsWith('Theorem 2'))
    .map((line) => ({ ...line, approximate: population !== undefined }));
}

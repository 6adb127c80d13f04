// The package's public interface.
export * from '../node/policy-api.js';
export type { Estimator, Setting, Suspects } from '../supernode/estimator.js';
export type { Observation } from '../supernode/observation.js';
export type { Graph } from '../topologies/graph.js';
export type { Sighting, Truth } from './experiment/trial.js';
export {
  type EstimateOptions,
  estimate,
  openRecord,
  type RunOptions,
  type RunRecord,
  run,
  type ScenarioInput,
} from './library.js';
export type { RunSummary } from './scoring/summary.js';

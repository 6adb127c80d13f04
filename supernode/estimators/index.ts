import type { Estimator } from '../estimator.js';
import { ballCentrality } from './ball-centrality.js';
import { firstTimestamp, firstTimestampRaw, firstTimestampStrict } from './first-timestamp.js';
import { learned } from './learned.js';
import { posterior } from './posterior.js';
import { reportingCentrality } from './reporting-centrality.js';
import { rumorCentrality } from './rumor-centrality.js';
import { timestampRumorCentrality } from './timestamp-rumor-centrality.js';

export const builtInEstimators: readonly Estimator[] = [
  firstTimestamp,
  firstTimestampStrict,
  firstTimestampRaw,
  ballCentrality,
  timestampRumorCentrality,
  reportingCentrality,
  rumorCentrality,
  posterior,
  learned,
];

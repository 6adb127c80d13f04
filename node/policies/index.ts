import type { Policy } from './api.js';
import clover from './clover.js';
import core010 from './core-0.10.js';
import core013 from './core-0.13.js';
import core31 from './core-31.js';
import dandelion from './dandelion.js';
import dandelionPlusPlus from './dandelion-plus-plus.js';
import diffusion from './diffusion.js';
import trickle from './trickle.js';

export const builtInPolicies: readonly Policy[] = [
  diffusion,
  trickle,
  core010,
  core013,
  core31,
  dandelion,
  dandelionPlusPlus,
  clover,
];

import type { Policy } from './api.js';
import clover from './clover.js';
import core010 from './core-0.10.js';
import core013 from './core-0.13.js';
import core31 from './core-31.js';
import core32 from './core-32.js';
import dandelion from './dandelion.js';
import dandelionPlusPlus from './dandelion-plus-plus.js';
import diffusion from './diffusion.js';
import erlay from './erlay.js';
import privateBroadcast from './private-broadcast.js';
import trickle from './trickle.js';

/** Every built-in, with the line that menus show for it. */
export const policySummaries: ReadonlyMap<Policy, string> = new Map<Policy, string>([
  [diffusion, 'Each link waits a random time of its own before it announces.'],
  [trickle, 'A node announces on one link at a time, in random order.'],
  [core010, 'Bitcoin until 2015: a trickle, but one transaction in four goes to all peers at once.'],
  [core013, 'Bitcoin from 2016: each peer has a random timer, which sends a batch.'],
  [core31, 'Bitcoin today: all inbound peers share one timer, so extra links tell little.'],
  [core32, 'The next release: the same timers, with one rate limit for the whole node.'],
  [privateBroadcast, 'The sender hands it to three strangers over Tor, and waits to hear it back.'],
  [erlay, 'Proposed: some links compare sketches, and announce only what is missing.'],
  [dandelion, 'A quiet stem first: each node on it flips a coin, to pass it on or to spread it.'],
  [dandelionPlusPlus, 'A quiet stem first, which ends at a node whose turn it is to spread.'],
  [clover, 'A quiet stem first, which keeps to outbound or to inbound links.'],
]);

export const builtInPolicies: readonly Policy[] = [...policySummaries.keys()];

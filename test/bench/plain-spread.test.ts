import { it } from 'vitest';
import { PlainSpread } from '../../bench/plain-spread.js';
import { randomStream } from '../../node/random/random.js';
import { Topology } from '../../topologies/graph.js';
import { expectShare, times } from '../node/harness.js';
import { graphOf } from '../orchestrator/experiments.js';

// In a triangle the source reports first at once (1/3), after one hop (2/3 · 1/4), or after two (2/3 · 2/4 · 1/3).
it.each([false, true])('finds the source of a triangle as often as the exact rate, stopping early: %s', (early) => {
  const triangle = graphOf(
    3,
    times(3, (node) => [node, (node + 1) % 3]),
  );
  const spread = new PlainSpread(new Topology(triangle), randomStream(1));
  const hits = times(20_000, () => spread.run(early));
  expectShare(hits, Boolean, 1 / 3 + 1 / 6 + 1 / 9);
});

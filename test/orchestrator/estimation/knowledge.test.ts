import { expect, test } from 'vitest';
import { observedGrid } from '../../../orchestrator/estimation/grid.js';
import { checkEstimators, knowledgeOf } from '../../../orchestrator/estimation/knowledge.js';
import { estimatorOf, prepared, scored } from '../scored.js';

const GRAPH = { topology: 'regular:n=100,d=8', until: 'reports:5', transactions: 20 };

async function observations(keys) {
  const seen = [];
  const listener = estimatorOf((observation) => {
    seen.push(observation);
    return { nodes: [], scores: [] };
  });
  await scored({ ...GRAPH, ...keys }, { estimators: [listener] });
  return seen;
}

test('without start times, an estimator sees only the gaps between reports', async () => {
  const [known, unknown] = [await observations({}), await observations({ adversary: 'eavesdropper:start=unknown' })];
  for (const [tx, { timesMs, untilMs }] of known.entries()) {
    expect(timesMs[0]).toBeGreaterThan(0);
    expect(unknown[tx].timesMs).toEqual(timesMs.map((timeMs) => timeMs - timesMs[0]));
    expect(unknown[tx].untilMs).toBe(untilMs - timesMs[0]);
  }
});

test('a stop at a set time does not give an unknown start away', async () => {
  for (const { timesMs, untilMs } of await observations({
    adversary: 'eavesdropper:start=unknown',
    until: 'time:1s',
  })) {
    expect(untilMs).toBe(timesMs.at(-1));
  }
});

test('with links=, the known graph is that share of the true one', async () => {
  const whole = knowledgeOf(await prepared(GRAPH)).graph;
  const { graph, allLinksKnown } = knowledgeOf(await prepared({ ...GRAPH, adversary: 'eavesdropper:links=0.5' }));
  expect(allLinksKnown).toBe(false);
  expect(Math.abs(graph.links - 200)).toBeLessThan(40);
  for (let node = 0; node < 100; node++) {
    expect([...whole.neighbours(node)]).toEqual(expect.arrayContaining([...graph.neighbours(node)]));
  }
});

test('with servers=, only the connected servers report', async () => {
  const keys = { adversary: 'eavesdropper:servers=0.25', until: 'end' };
  const { supernodeLinks } = knowledgeOf(await prepared({ ...GRAPH, ...keys }));
  for (const { nodes } of await observations(keys))
    expect([...nodes].map(supernodeLinks)).toEqual(new Array(25).fill(1));
});

test('a mistyped or unfit estimator is refused with the reason', async () => {
  const experiment = await prepared({ ...GRAPH, policy: 'trickle' });
  expect(() => checkEstimators(['frist-timestamp'], experiment)).toThrow('Did you mean first-timestamp?');
  expect(() => checkEstimators(['posterior'], experiment)).toThrow(/posterior does not fit: .*diffusion/);
});

test('reports that come half a step late are not rounded', async () => {
  const experiment = await prepared({ ...GRAPH, policy: 'trickle:step=200ms' });
  const gridOf = (...timesMs) => observedGrid(experiment, () => [{ timesMs: Float64Array.from(timesMs) }]);
  expect(await gridOf(203, 420)).toEqual({ firstReportsOnGrid: true, allReportsOnGrid: true });
  expect(await gridOf(203, 950)).toEqual({ firstReportsOnGrid: true, allReportsOnGrid: false });
  expect(await gridOf(330, 420)).toEqual({ firstReportsOnGrid: false, allReportsOnGrid: false });
});

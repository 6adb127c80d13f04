import { expect, test } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { forceLayout } from '../../../orchestrator/dashboard/force-layout.js';
import { Cursor, PageState } from '../../../orchestrator/dashboard/page-state.js';
import { LONGEST_SILENCE_MS, schedulesOf } from '../../../orchestrator/dashboard/schedule.js';
import { treeLayout } from '../../../orchestrator/dashboard/tree-layout.js';
import { Player } from '../../../orchestrator/dashboard/web/player.js';
import { lineGraph, regularGraph, treeGraph } from '../../../topologies/generators.js';

const { uniform } = randomStream(1, 'test');
const newPlayback = (hops = []) => ({
  tx: 4,
  speed: 1,
  nodes: 9,
  adversary: 'eavesdropper',
  spies: [],
  reports: [],
  requests: [],
  secret: { source: 2, hopsOut: 0, hops },
});
const report = (tx, node) => ({ kind: 'report', tx, node, spy: -1, timeMs: node });

test('a browser is sent what it lacks of the playback on stage, and nothing twice', () => {
  const [pageState, cursor] = [new PageState('demo'), new Cursor()];
  pageState.stage([newPlayback()]);
  expect(pageState.frameFor(cursor).stage.playbacks[0].tx).toBe(4);
  expect(pageState.frameFor(cursor)).toBeUndefined();
  pageState.extend(0, [report(4, 1), report(5, 2)]);
  pageState.extend(0, [report(4, 3)]);
  expect(pageState.frameFor(cursor).more[0].reports.map(({ node }) => node)).toEqual([1, 3]);
  expect(pageState.frameFor(new Cursor()).stage.playbacks[0].reports).toHaveLength(2);
});

test('a late outcome does not replace the playback that came after it', () => {
  const pageState = new PageState('demo');
  const first = pageState.stage([newPlayback()]);
  pageState.stage([{ ...newPlayback(), tx: 5 }]);
  pageState.revise(first, 0, newPlayback());
  expect(pageState.playbacks[0].tx).toBe(5);
});

test('a stem is shown hop by hop, and a long silence is cut', () => {
  const hop = (node, timeMs, stem) => ({ node, from: node - 1, timeMs, stem });
  const [{ events }] = schedulesOf([
    newPlayback([hop(0, 0, true), hop(1, 0, true), hop(2, 0, true), hop(3, 60_000, false)]),
  ]);
  expect(events[2].atMs).toBeGreaterThan(events[1].atMs);
  expect(events[3].atMs - events[2].atMs).toBeLessThan(2 * LONGEST_SILENCE_MS);
});

test.each([
  ['one side', [[0], [6], [10]]],
  [
    'two sides',
    [
      [0, 0],
      [10, 0],
      [10, 3],
      [10, 10],
    ],
  ],
])('on %s, payments that are answered late and at once are still shown one by one', (_, arrivals) => {
  const player = new Player();
  const shown = new Set();
  for (const counts of arrivals) {
    const playbacks = counts.map((count) => ({
      ...newPlayback([{ node: 2, from: -1, timeMs: 0, stem: false }]),
      over: true,
      guess: { timeMs: 0 },
      wallet: { size: 10, payments: Array(count).fill({}) },
    }));
    player.take({ stage: { id: 1, playbacks, ageMs: 0 } }, 1);
    for (; player.moving; player.seek(player.atMs + 100)) shown.add(player.moments.at(-1).payments);
  }
  // The last step is the verdict.
  expect([...shown]).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
});

test.each([
  ['a regular graph', forceLayout, regularGraph(64, 8, uniform)],
  ['nodes without links', forceLayout, regularGraph(5, 0, uniform)],
  ['a tree', treeLayout, treeGraph(3, 3, uniform)],
  ['a line', treeLayout, lineGraph(8, uniform)],
  ['one node', treeLayout, lineGraph(1, uniform)],
])('every node of %s has a place of its own', (_, layOut, graph) => {
  const { x, y } = layOut(graph);
  expect([...x, ...y].filter(Number.isFinite)).toHaveLength(2 * graph.size);
  for (let a = 0; a < graph.size; a++) {
    for (let b = 0; b < a; b++) expect(Math.hypot(x[a] - x[b], y[a] - y[b])).toBeGreaterThan(0.5);
  }
});

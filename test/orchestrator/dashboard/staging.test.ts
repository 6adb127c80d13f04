import { expect, test } from 'vitest';
import { randomStream } from '../../../node/random.js';
import { Board, Cursor } from '../../../orchestrator/dashboard/board.js';
import { forceLayout } from '../../../orchestrator/dashboard/force-layout.js';
import { LONGEST_SILENCE_MS, scheduleOf } from '../../../orchestrator/dashboard/schedule.js';
import { treeLayout } from '../../../orchestrator/dashboard/tree-layout.js';
import { lineGraph, regularGraph, treeGraph } from '../../../topologies/generators.js';

const { uniform } = randomStream(1, 'test');
const script = (hops = []) => ({
  tx: 4,
  speed: 1,
  nodes: 9,
  adversary: 'eavesdropper',
  spies: [],
  reports: [],
  secret: { source: 2, hopsOut: 0, hops },
});
const report = (tx, node) => ({ kind: 'report', tx, node, spy: -1, timeMs: node });

test('a browser is sent what it lacks of the story on stage, and nothing twice', () => {
  const [board, cursor] = [new Board('demo'), new Cursor()];
  board.stage(script());
  expect(board.frameFor(cursor).stage.story.tx).toBe(4);
  expect(board.frameFor(cursor)).toBeUndefined();
  board.extend([report(4, 1), report(5, 2)]);
  board.extend([report(4, 3)]);
  expect(board.frameFor(cursor).more.reports.map(({ node }) => node)).toEqual([1, 3]);
  expect(board.frameFor(new Cursor()).stage.story.reports).toHaveLength(2);
});

test('a late verdict does not replace the story that came after it', () => {
  const board = new Board('demo');
  const first = board.stage(script());
  board.stage({ ...script(), tx: 5 });
  board.revise(first, script());
  expect(board.story.tx).toBe(5);
});

test('a stem is shown hop by hop, and a long silence is cut', () => {
  const hop = (node, timeMs, stem) => ({ node, from: node - 1, timeMs, stem });
  const { beats } = scheduleOf(script([hop(0, 0, true), hop(1, 0, true), hop(2, 0, true), hop(3, 60_000, false)]));
  expect(beats[2].atMs).toBeGreaterThan(beats[1].atMs);
  expect(beats[3].atMs - beats[2].atMs).toBeLessThan(2 * LONGEST_SILENCE_MS);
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

import { expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { MessageList } from '../../../orchestrator/experiment/message-list.js';
import { rowsOf } from '../../../orchestrator/experiment/wire-log.js';
import { WIRE_FEATURES, WireFeatures } from '../../../supernode/estimators/learned/wire-features.js';
import { SUPERNODE, VIA_INV } from '../../../supernode/observation.js';
import { trialsOf } from '../../orchestrator/experiments.js';
import { experimentOf } from '../../orchestrator/scenarios.js';

const SIZE = 4;
const inv = (node, timeMs, batch, more = {}) => ({
  ...{ node, spy: SUPERNODE, timeMs, link: 0, linkAgeMs: Infinity, gapMs: 900, command: 'inv', via: VIA_INV },
  ...{ size: batch.length, place: batch.indexOf(0), reported: true, batch, data: undefined, ...more },
});

function featuresOf(rows, { untilMs = Infinity, size = SIZE, spies = [] } = {}) {
  const honest = Uint8Array.from({ length: size }, (_, node) => Number(!spies.includes(node)));
  const features = new WireFeatures({ graph: { size }, scaleMs: 1000 }, honest);
  const list = new MessageList();
  for (const row of rows) list.add(row);
  features.load({ messages: list.toColumns(false).messages, untilMs });
  return Array.from({ length: size }, (_, node) => {
    const row = new Float64Array(WIRE_FEATURES).fill(NaN);
    features.write(node, row, 0);
    return [...row];
  });
}

const ROWS = [inv(0, 10, [-50, 0, 70]), inv(1, 20, [0, -50, 70]), inv(2, 30, [-50, 0, 70])];

it('sets apart the node whose batch has another order, and only that one', () => {
  const [usual, odd, alsoUsual] = featuresOf(ROWS);
  expect(alsoUsual).toEqual(usual);
  expect(odd).not.toEqual(usual);
});

it('reads nothing from after the stop, or from a spy', () => {
  const late = inv(3, 99, [70, -50, 0]);
  expect(featuresOf([...ROWS, late], { untilMs: 50 })).toEqual(featuresOf(ROWS));
  expect(featuresOf([...ROWS, late], { spies: [3] })).toEqual(featuresOf(ROWS));
  expect(featuresOf([...ROWS, late])).not.toEqual(featuresOf(ROWS));
});

it('does not depend on how nodes are numbered, and is never NaN', () => {
  const random = randomStream('numbering');
  for (let round = 0; round < 50; round++) {
    const rows = Array.from({ length: 12 }, (_, at) =>
      inv(random.integer(SIZE), at, random.shuffled([0, ...[-3, 5, NaN].slice(random.integer(4))]), {
        link: random.integer(3),
        linkAgeMs: random.pick([Infinity, 0, 2]),
        gapMs: random.pick([NaN, 0, 800]),
        data: random.pick([undefined, Uint8Array.of(at)]),
      }),
    );
    const names = random.shuffled([0, 1, 2, 3]);
    const renamed = featuresOf(rows.map((row) => ({ ...row, node: names[row.node] })));
    const features = featuresOf(rows);
    expect(names.map((name) => renamed[name])).toEqual(features);
    expect(features.flat().every(Number.isFinite)).toBe(true);
  }
});

it('is all zero for a lone transaction on lasting links, so that it costs such a model nothing', async () => {
  const [{ sighting }] = trialsOf(await experimentOf({ adversary: 'eavesdropper+spies:p=0.3', theta: 3 }), 1);
  expect(new Set(featuresOf(rowsOf(sighting.messages), { size: 16 }).flat())).toEqual(new Set([0]));
});

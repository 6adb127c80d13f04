import { expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { NodeMap } from '../../../orchestrator/experiment/node-map.js';

it.each([400, undefined])('acts like a Map from its first entry to its last, with %s nodes', (nodes) => {
  const random = randomStream(1);
  const places = new NodeMap(nodes);
  const model = new Map();
  for (let place = 0; place < 600; place++) {
    const node = random.integer(400);
    expect(places.get(node)).toBe(model.get(node) ?? -1);
    places.set(node, place);
    model.set(node, place);
  }
  expect([...model.keys()].map((node) => places.get(node))).toEqual([...model.values()]);
});

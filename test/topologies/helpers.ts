import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { randomStream } from '../../node/random/random.js';
import { openTopology } from '../../topologies/formats/read.js';
import { Topology } from '../../topologies/graph.js';

export const seeded = (seed = 1) => randomStream(seed, 'test').uniform;

/** Paths and files in a folder that lasts as long as the test file. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'earshot-topologies-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  let count = 0;
  const path = (extension = '') => join(folder, `${count++}${extension}`);
  const file = (content) => {
    const name = path();
    writeFileSync(name, content);
    return name;
  };
  return { folder, path, file };
}

export function topologyOf(nodes, links) {
  return new Topology({
    labels: Array.isArray(nodes) ? nodes : Array.from({ length: nodes }, (_, node) => String(node)),
    dialers: Int32Array.from(links, (link) => link[0]),
    listeners: Int32Array.from(links, (link) => link[1]),
  });
}

const ends = ({ labels, dialers, listeners }) =>
  Array.from(dialers, (dialer, link) => [labels[dialer], labels[listeners[link]]]);
export const arrows = (topology) => ends(topology).map((pair) => pair.join('>'));
export const pairs = (topology) => ends(topology).map((pair) => pair.sort().join('~'));
export const outDegrees = (topology) =>
  topology.labels.map((_, node) => topology.dialers.filter((dialer) => dialer === node).length);
export const isSimple = (topology) =>
  new Set(pairs(topology)).size === topology.links &&
  topology.dialers.every((dialer, link) => dialer !== topology.listeners[link]);

export const readTopology = async (path, uniform, options?) => (await openTopology(path, options))(uniform);

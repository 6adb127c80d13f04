import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { randomStream } from '../node/random/random.js';
import { builtFile, PACKAGE_ROOT } from '../orchestrator/support/files.js';
import type { TopologyData } from '../topologies/graph.js';
import type { BareOrder } from './bare-host.js';

const HOSTS = 4;
/** The fastest pace at which two cores keep the bare flood's timers about on time. */
const MEAN_MS = 2000;
const GAP_MS = 1000;
const TAIL_MS = 10 * MEAN_MS;

interface Counts {
  readonly cpuSeconds: number;
  readonly messages: number;
}

async function ask<Answer>(child: ChildProcess, order?: BareOrder): Promise<Answer> {
  if (order) child.send(order);
  return (await once(child, 'message'))[0];
}

/** What one whole flood costs on plain `ws`, with one listener's link to every node. */
export async function bareFlood({ labels, dialers, listeners }: TopologyData, floods: number): Promise<Counts> {
  const outfile = builtFile('scripts/bare-host.js');
  const entryPoints = [join(PACKAGE_ROOT, 'bench/bare-host.ts')];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  // The last process is the listener.
  const children = Array.from({ length: HOSTS + 1 }, () => fork(outfile, [String(MEAN_MS)]));
  for (const child of children) {
    child.on('exit', () => child.killed || child.emit('error', new Error('A process of the bare flood died.')));
  }
  const askAll = async (order: (index: number) => BareOrder): Promise<Counts> => {
    const all = await Promise.all(children.map((child, index) => ask<Counts>(child, order(index))));
    return all.reduce((a, b) => ({ cpuSeconds: a.cpuSeconds + b.cpuSeconds, messages: a.messages + b.messages }));
  };
  try {
    const ports = (await Promise.all(children.map((child) => ask<number>(child)))).slice(0, HOSTS);
    const links = children.map((): [number, number][] => []);
    for (const [link, from] of dialers.entries()) links[from % HOSTS].push([from, listeners[link]]);
    for (const node of labels.keys()) links[HOSTS].push([-1, node]);
    await askAll((index) => ({ kind: 'dial', ports, links: links[index] }));
    const before = await askAll(() => ({ kind: 'usage' }));
    const random = randomStream('bare flood');
    for (let tx = 0; tx < floods; tx++) {
      const node = random.integer(labels.length);
      await Promise.all([ask(children[node % HOSTS], { kind: 'send', node, tx }), sleep(GAP_MS)]);
    }
    await sleep(TAIL_MS);
    const after = await askAll(() => ({ kind: 'usage' }));
    return { cpuSeconds: (after.cpuSeconds - before.cpuSeconds) / floods, messages: after.messages / floods };
  } finally {
    for (const child of children) child.kill();
  }
}

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadPolicy } from '../../node/policy-file/program.js';
import { randomStream } from '../../node/random/random.js';
import { Simulation } from '../../orchestrator/runtimes/virtual/simulation.js';
import { compileFile } from '../../orchestrator/user-code/compile.js';
import { bitcoinGraph, numberLabels } from '../../topologies/generators.js';
import { scratch } from '../cli.js';
import { times } from '../node/harness.js';

export const smallNetwork = (nodes = 40) => bitcoinGraph(nodes, randomStream(1, 'graph').uniform, 3);

/** Each pair is a dialler and a listener. */
export const graphOf = (nodes, pairs) => ({
  labels: numberLabels(nodes),
  dialers: Int32Array.from(pairs, ([dialer]) => dialer),
  listeners: Int32Array.from(pairs, ([, listener]) => listener),
});

export const path = (nodes) =>
  graphOf(
    nodes,
    times(nodes - 1, (node) => [node, node + 1]),
  );

export const reports = (count) => ({ kind: 'reports', count });
export const time = (ms) => ({ kind: 'time', ms });
export const spies = (p, fixed = false) => ({ kind: 'spies', p, fixed, startKnown: true, knownLinks: 1 });

/** A node's announcement to the supernode, alone on a lasting link. */
export const announcement = (node, timeMs) => ({
  ...{ node, timeMs, spy: -1, link: 0, linkAgeMs: Infinity, gapMs: Number.NaN },
  ...{ command: 'inv', via: 0, size: 1, place: 0, reported: false },
});

function programOf(source, overrides) {
  const defaults = Object.entries(loadPolicy(source).params ?? {}).map(([name, declared]) => [name, declared.default]);
  return { source, params: { ...Object.fromEntries(defaults), ...overrides } };
}

/**
 * An experiment put together by hand, so that a test decides what each node is.
 * `graph` is a topology, or the degree of an infinite tree. Other options are keys of the setup.
 */
export function experimentOn(graph, options = {}) {
  const { policy = 'diffusion', params, others, theta = 1, roleOf, policyOf, regionOf, ...setup } = options;
  const programs = [programOf(policy, params), ...(others ? [programOf(others)] : [])];
  const adversary = setup.adversary ?? { kind: 'eavesdropper', theta, servers: 1, startKnown: true, knownLinks: 1 };
  const infinite = typeof graph === 'number';
  const perNode = (choose) => graph.labels.map((_, node) => choose?.(node) ?? 0);
  const timing = loadPolicy(policy).timing?.(programs[0].params);
  return {
    programs,
    population: infinite
      ? undefined
      : {
          labels: graph.labels,
          dialers: graph.dialers,
          listeners: graph.listeners,
          roles: Uint8Array.from(perNode(roleOf)),
          policies: Uint8Array.from(perNode(policyOf)),
          regions: Uint8Array.from(perNode(regionOf)),
          supernodeLinks: Int32Array.from(perNode(() => adversary.theta)),
        },
    setup: {
      seed: 1,
      drawSeed: '1',
      relaySeed: '1',
      transactions: 100,
      sources: 'random',
      wallet: 1,
      infiniteDegree: infinite ? graph : undefined,
      policies: programs.map(({ source, params }) => {
        const { name, reconciles, needsAddresses } = loadPolicy(source);
        return {
          name,
          params,
          ...(reconciles && { reconciles: reconciles(params) }),
          ...(needsAddresses && { needsAddresses }),
        };
      }),
      timing: { scaleMs: 1000, longestWaitMs: 600_000, independent: false, ...timing },
      allTimestamps: false,
      until: { kind: 'end' },
      spreads: 0,
      ...setup,
      adversary,
    },
  };
}

/** The first trials: independent ones, or with a rate those of one living network. */
export function trialsOf(experiment, count, trace) {
  const simulation = new Simulation(experiment, trace);
  const { rate } = experiment.setup;
  if (rate === undefined) return times(count, (tx) => simulation.trial(tx));
  return [...simulation.living(0, count, rate)].filter(Boolean);
}

/** A policy file whose `start` has this body, from line 2 on. */
export async function policyFile(body) {
  const file = join(scratch(), 'policy.js');
  writeFileSync(file, `export default { name: 'test', start(node) {\n${body}\n} };`);
  return (await compileFile(file)).compiled;
}

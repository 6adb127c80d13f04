import { describe, expect, it } from 'vitest';
import { builtInPolicies } from '../../../../node/policies/index.js';
import { CLIENT, SERVER, SWALLOWER } from '../../../../orchestrator/experiment/experiment.js';
import { Simulation } from '../../../../orchestrator/runtimes/virtual/simulation.js';
import { Topology } from '../../../../topologies/graph.js';
import { expectMean, expectShare, mean, times } from '../../../node/harness.js';
import {
  experimentOn,
  graphOf,
  path,
  policyFile,
  reports,
  smallNetwork,
  spies,
  time,
  trialsOf,
} from '../../experiments.js';

const network = smallNetwork();
const UNIFORM = { kind: 'uniform', minMs: 0, maxMs: 400 };
const CHURN = { upMs: 20_000, downMs: 5000 };
const delivered = ({ truth }) => truth.reached === truth.reachable && !truth.abandoned;
const delivery = (trials) => mean(trials.map(({ truth }) => truth.reached / truth.reachable));
const reportsOf = ({ sighting }) => Array.from(sighting.nodes, (node, place) => [node, sighting.timesMs[place]]);

function storyOf(experiment, count) {
  const events = [];
  const trials = trialsOf(experiment, count, (event) => events.push(event));
  return { trials, messages: events.filter(({ kind }) => kind === 'message'), events };
}

describe.each(builtInPolicies.map(({ name }) => name))('%s in virtual time', (policy) => {
  it.each([
    ['alone', {}],
    ['with latency and four supernode links', { latency: UNIFORM, theta: 4 }],
    ['on a living network', { rate: 3 }],
    [
      'among swallowers and beside diffusion',
      {
        roleOf: (node) => (node % 8 === 7 ? SWALLOWER : SERVER),
        others: 'diffusion',
        policyOf: (node) => node % 2,
        timing: { longestWaitMs: 1e7 },
      },
    ],
  ])('reaches every node, and every server reports, %s', (_, options) => {
    const experiment = experimentOn(network, { policy, ...options });
    const servers = experiment.population.roles.filter((role) => role === SERVER).length;
    for (const trial of trialsOf(experiment, 25)) {
      expect(trial.truth).toMatchObject({ reached: servers - 1, reachable: servers - 1, abandoned: false });
      expect(trial.sighting.nodes).toHaveLength(servers);
    }
  });

  it.each([
    ['a whole spread', network, {}],
    ['a cut spread with latency', network, { until: reports(3), latency: UNIFORM }],
    ['churn and spies', network, { churn: CHURN, adversary: spies(0.2) }],
    ...(policy === 'private-broadcast' ? [] : [['an infinite tree', 4, { until: reports(5) }]]),
  ])('gives a trial that owes nothing to those before it: %s', (_, graph, options) => {
    const experiment = experimentOn(graph, { policy, spreads: 10, ...options });
    const inOrder = trialsOf(experiment, 6);
    expect(new Simulation(experiment).trial(5)).toEqual(inOrder[5]);
    const backwards = new Simulation(experiment);
    expect(times(6, (tx) => backwards.trial(5 - tx)).reverse()).toEqual(inOrder);
  });
});

describe('a trial', () => {
  it('counts what a spread on a path must cost', () => {
    const [{ truth, spread, sighting }] = trialsOf(experimentOn(path(11), { spreads: 1 }), 1);
    expect(truth).toMatchObject({ reached: 10, reachable: 10, messages: 30, bytes: 10 * (61 + 61 + 243) });
    expect([truth.reach50Ms, truth.reach90Ms]).toEqual([spread[5].timeMs, spread[9].timeMs]);
    expect(spread[0]).toEqual({ node: truth.source, from: -1, timeMs: 0, stem: false });
    expect(spread.slice(1).every(({ node, from }) => Math.abs(node - from) === 1)).toBe(true);
    expect(sighting.untilMs).toBe(Number.POSITIVE_INFINITY);
  });

  it('copes with one node, and with no supernode link', () => {
    const [alone] = trialsOf(experimentOn(path(1)), 1);
    expect([alone.truth.reachable, [...alone.sighting.nodes]]).toEqual([0, [0]]);
    const [unheard] = trialsOf(experimentOn(network, { theta: 0, until: reports(1) }), 1);
    expect([delivered(unheard), unheard.sighting.nodes.length]).toEqual([true, 0]);
  });

  it('keeps its source, and changes its timing, under another relay seed', () => {
    const [one, other] = ['a', 'b'].map((relaySeed) => trialsOf(experimentOn(network, { relaySeed }), 1)[0]);
    expect(other.truth.source).toBe(one.truth.source);
    expect(other.sighting.timesMs).not.toEqual(one.sighting.timesMs);
  });

  it('keeps every timestamp on request, of which the first are the usual ones', () => {
    const [[all], [first]] = [true, false].map((allTimestamps) =>
      trialsOf(experimentOn(network, { theta: 3, allTimestamps }), 1),
    );
    expect(all.sighting.nodes).toHaveLength(120);
    expect(reportsOf(all).filter(([node], place) => all.sighting.nodes.indexOf(node) === place)).toEqual(
      reportsOf(first),
    );
  });
});

describe.each(['diffusion', 'trickle', 'core-31'])('--until under %s', (policy) => {
  const run = (until, options) => trialsOf(experimentOn(network, { policy, theta: 2, until, ...options }), 30);

  it.each([1, 5])('keeps %i reports and those that tie with the last', (count) => {
    const expected = run({ kind: 'end' }).map((whole) =>
      reportsOf(whole).filter(([, timeMs]) => timeMs <= whole.sighting.timesMs[count - 1]),
    );
    expect(run(reports(count)).map(reportsOf)).toEqual(expected);
    expect(expected.some((kept) => kept.length > count)).toBe(policy === 'trickle');
  });

  it.each([0, 599, 600])('keeps what came by %i ms, inclusive', (ms) => {
    const expected = run({ kind: 'end' }).map((whole) => reportsOf(whole).filter(([, timeMs]) => timeMs <= ms));
    expect(run(time(ms)).map(reportsOf)).toEqual(expected);
  });

  it('runs to the end when there are fewer nodes than reports', () => {
    expect(run(reports(41))).toEqual(run({ kind: 'end' }));
  });

  it('gives the snapshot adversary the holders at its time, and no timestamps', () => {
    const holders = run({ kind: 'end' }, { theta: 0, spreads: 30 }).map(({ spread }) =>
      spread
        .filter(({ timeMs }) => timeMs <= 1000)
        .map(({ node }) => [node, 1000])
        .sort(([a], [b]) => a - b),
    );
    expect(run(time(1000), { adversary: { kind: 'snapshot', atMs: 1000 } }).map(reportsOf)).toEqual(holders);
  });
});

describe('spies', () => {
  it('log each neighbour that tells them, once, and relay honestly', () => {
    const { trials, messages } = storyOf(experimentOn(network, { adversary: spies(0.25) }), 10);
    for (const trial of trials) {
      const { tx, nodes, heardBy, timesMs, spies } = trial.sighting;
      const told = messages.filter(
        (event) => event.tx === tx && event.message.command === 'inv' && spies.includes(event.to),
      );
      expect(Array.from(nodes, (node, at) => [node, heardBy[at], timesMs[at]])).toEqual(
        told.map(({ node, to, timeMs }) => [node, to, timeMs]),
      );
      expect(delivered(trial)).toBe(true);
    }
    expect(messages.some(({ to }) => to < 0)).toBe(false);
  });

  it.each([network, 4])('stop a spread once three of them are reached', (graph) => {
    for (const { sighting } of trialsOf(experimentOn(graph, { adversary: spies(0.4), until: reports(3) }), 20)) {
      expect(new Set(sighting.heardBy).size).toBe(3);
      expect(sighting.untilMs).toBe(sighting.timesMs.at(-1));
    }
  });

  it.each(['dandelion', 'clover'])('hear the stems of %s', (policy) => {
    const trials = trialsOf(experimentOn(network, { policy, adversary: spies(0.25), until: reports(1) }), 600);
    const atOnce = ({ sighting, truth }) => sighting.nodes.includes(truth.source) && sighting.timesMs[0] < 0.001;
    expect(mean(trials.map((trial) => Number(atOnce(trial))))).toBeGreaterThan(0.18);
  });
});

describe('latency', () => {
  it('delays a hop three times and a report once', () => {
    const [{ spread, sighting }] = trialsOf(
      experimentOn(path(2), { policy: 'trickle', latency: { kind: 'fixed', ms: 7 }, spreads: 1 }),
      1,
    );
    expect(spread[1].timeMs % 200).toBe(21);
    expect(Array.from(sighting.timesMs, (timeMs) => timeMs % 200).sort((a, b) => a - b)).toEqual([7, 28]);
  });

  it('follows the regions at both ends', () => {
    const options = {
      policy: 'trickle',
      params: { step: 1 },
      theta: 0,
      regionOf: (node) => [2, 5][node],
      spreads: 500,
    };
    const trials = trialsOf(experimentOn(path(2), { ...options, latency: { kind: 'regional', year: 2019 } }), 500);
    expectMean(
      trials.map(({ spread }) => spread[1].timeMs),
      1 + 3 * 322,
    );
  });

  it('lets no message overtake another on a link', () => {
    const options = { policy: 'trickle', params: { step: 1 }, rate: 200, latency: UNIFORM };
    const { trials, messages } = storyOf(experimentOn(path(1), options), 200);
    expect(messages.map(({ tx }) => tx)).toEqual(times(200, (tx) => tx));
    expect(trials.every(delivered)).toBe(true);
  });
});

describe('a network with', () => {
  it('a swallower is cut there, and the swallower is silent', () => {
    const trials = trialsOf(experimentOn(path(6), { roleOf: (node) => (node === 2 ? SWALLOWER : SERVER) }), 30);
    for (const { truth, sighting } of trials) {
      const side = truth.source < 2 ? [0, 1] : [3, 4, 5];
      expect([...sighting.nodes].sort()).toEqual(side);
      expect([truth.reached, truth.reachable]).toEqual([side.length - 1, side.length - 1]);
    }
  });

  it('a client between two servers passes on only its own', () => {
    const experiment = experimentOn(
      graphOf(3, [
        [1, 0],
        [1, 2],
      ]),
      { roleOf: (node) => (node === 1 ? CLIENT : SERVER), sources: 'each' },
    );
    experiment.population.supernodeLinks[1] = 0;
    const outcomes = trialsOf(experiment, 3).map(({ truth, sighting }) => [
      truth.source,
      truth.reached,
      truth.reachable,
      ...sighting.nodes.sort(),
    ]);
    expect(outcomes.sort()).toEqual([
      [0, 1, 1, 0],
      [1, 2, 2, 0, 2],
      [2, 1, 1, 2],
    ]);
  });

  it('two policies runs each on its own nodes', () => {
    const options = { others: 'trickle', policyOf: (node) => node % 2, spreads: 1 };
    const [{ spread, sighting }] = trialsOf(experimentOn(network, options), 1);
    for (const { node, timeMs } of spread) {
      const steps = (sighting.timesMs[sighting.nodes.indexOf(node)] - timeMs) / 200;
      expect(Math.abs(steps - Math.round(steps)) < 1e-7).toBe(node % 2 === 1);
    }
  });

  it('slow churn misses the nodes that are away', () => {
    const pairs = times(12, (a) => times(a, (b) => [a, b])).flat();
    const trials = trialsOf(experimentOn(graphOf(12, pairs), { churn: { upMs: 3e9, downMs: 1e9 } }), 300);
    expectMean(
      trials.map(({ truth }) => truth.reached / truth.reachable),
      0.75,
    );
    expect(trials.every(({ truth, sighting }) => sighting.nodes.includes(truth.source))).toBe(true);
  });

  it('fast churn loses messages, and cuts a source off before it speaks', () => {
    const trials = trialsOf(experimentOn(path(1), { churn: { upMs: 3000, downMs: 500 } }), 1500);
    expectShare(trials, ({ sighting }) => sighting.nodes.length === 1, 0.75);
    expect(
      storyOf(experimentOn(network, { churn: CHURN, latency: UNIFORM }), 5).messages.some(({ lost }) => lost),
    ).toBe(true);
  });

  it.each(builtInPolicies.map(({ name }) => name))(
    'churn still mostly delivers under %s, with many in flight',
    (policy) => {
      const trials = trialsOf(
        experimentOn(network, { policy, churn: { upMs: 300_000, downMs: 30_000 }, rate: 1, latency: UNIFORM }),
        60,
      );
      expect(delivery(trials)).toBeGreaterThan(0.7);
      expect(delivery(trials)).toBeLessThan(1);
      expect(trials.some(({ truth }) => truth.abandoned)).toBe(false);
    },
  );
});

describe('a living network', () => {
  it('gives its transactions in order, at its rate, from the sources of the trials', () => {
    const [living, alone] = [4, undefined].map((rate) =>
      trialsOf(experimentOn(network, { rate, until: reports(2) }), 500),
    );
    expect(living.map(({ sighting, truth }) => [sighting.tx, truth.source])).toEqual(
      alone.map(({ truth }, tx) => [tx, truth.source]),
    );
    expectMean(
      living.map(({ sighting }, tx) => sighting.startMs - (living[tx - 1]?.sighting.startMs ?? 0)),
      250,
    );
    expect(living.every(({ sighting }) => sighting.nodes.length === 2)).toBe(true);
  });

  it('takes none, one, and any first number', () => {
    const simulation = new Simulation(experimentOn(network, { rate: 1 }));
    const numbers = (first, count) =>
      [...simulation.living(first, count, 1)].filter(Boolean).map(({ sighting }) => sighting.tx);
    expect([numbers(0, 0), numbers(0, 1), numbers(7, 2)]).toEqual([[], [0], [7, 8]]);
  });

  it('shares messages between transactions under a shared timer, and accounts for each once', () => {
    const { trials, messages } = storyOf(experimentOn(network, { policy: 'core-31', rate: 5 }), 40);
    // A batch is told once per transaction in it. Single messages are reused, so only batches count by identity.
    const told = messages.filter(({ to }) => to >= 0).map(({ message }) => message);
    const singles = told.filter(({ items }) => !(items?.length > 1));
    const batches = new Set(told.filter(({ items }) => items?.length > 1));
    expect([...batches].some(({ items }) => items.length > 5)).toBe(true);
    expect(40 * mean(trials.map(({ truth }) => truth.messages))).toBeCloseTo(singles.length + batches.size, 5);
  });

  it('sends nothing more of a transaction that was stopped', () => {
    const { trials, events } = storyOf(
      experimentOn(network, { policy: 'core-0.13', rate: 5, until: time(2000), latency: UNIFORM }),
      40,
    );
    expect(events.filter(({ tx, timeMs }) => timeMs > trials[tx].sighting.startMs + 2000.001)).toEqual([]);
  });
});

describe('an infinite tree', () => {
  const treeOf = ({ parents }) =>
    new Topology(
      graphOf(
        parents.length,
        Array.from(parents, (parent, node) => [node, parent]).filter(([, parent]) => parent >= 0),
      ),
    );

  it.each([{}, { policy: 'trickle' }, { adversary: spies(0.3) }])(
    'lists only what spans the reports: %o',
    (options) => {
      const trials = trialsOf(experimentOn(4, { until: reports(2), spreads: 200, ...options }), 200);
      for (const { sighting, truth, spread } of trials) {
        const tree = treeOf(sighting);
        const mentioned = new Set([...sighting.nodes, ...(sighting.heardBy ?? [])]);
        expect(tree.links).toBe(tree.size - 1);
        expect(
          times(tree.size, (node) => node).filter((node) => tree.degree(node) < 2 && !mentioned.has(node)),
        ).toEqual([]);
        expect([truth.source < tree.size, spread]).toEqual([true, undefined]);
      }
      expect(trials.some(({ truth }) => truth.hopsOut > 0)).toBe(true);
    },
  );

  it('gives the source a number, and a chance to be the root, like any other node', () => {
    const trials = trialsOf(experimentOn(3, { until: reports(4) }), 1500);
    const excess = (holds) =>
      trials.map(({ sighting: { parents }, truth }) => Number(holds(truth.source, parents)) - 1 / parents.length);
    expectMean(
      excess((source) => source === 0),
      0,
    );
    expectMean(
      excess((source, parents) => source === parents.length - 1),
      0,
    );
    expectMean(
      excess((source, parents) => parents[source] < 0),
      0,
    );
  });

  it('copes with no report', () => {
    const [{ sighting, truth }] = trialsOf(experimentOn(4, { until: time(0) }), 1);
    expect([[...sighting.nodes], [...sighting.parents], truth.source]).toEqual([[], [-1], 0]);
  });

  it('grows as e^((d-2)t) under the snapshot adversary', () => {
    const trials = trialsOf(experimentOn(3, { adversary: { kind: 'snapshot', atMs: 1500 }, until: time(1500) }), 1000);
    expectMean(
      trials.map(({ sighting }) => sighting.nodes.length),
      3 * Math.exp(1.5) - 2,
    );
  });

  it('ends with advice when a spread outgrows the machine', () => {
    expect(() => trialsOf(experimentOn(1000, { until: time(60_000) }), 1)).toThrow(/stop it sooner with --until/);
  });
});

describe.each([undefined, 2])('a bad policy, at rate %s,', (rate) => {
  const run = async (body, options) =>
    trialsOf(experimentOn(network, { policy: await policyFile(body), rate, ...options }), 3);

  it.each([
    ['throws', 'return { onTransaction() { node.after(5, () => null.x); } };', /TypeError/],
    [
      'schedules at one instant',
      'const again = () => node.after(0, again); return { onTransaction: again };',
      /schedules without end/,
    ],
    [
      'doubles its timers',
      'const again = () => [1, 2].map(() => node.after(900, again)); return { onTransaction: again };',
      /schedules without end/,
    ],
    [
      'bounces a stem',
      'return { onTransaction() {}, onOwn: (tx) => node.peers.forEach((peer) => node.pushStem(tx, peer)), onStem: (tx, from) => node.pushStem(tx, from) };',
      /stem goes round/,
    ],
    [
      'multiplies a stem',
      'const all = (tx) => node.peers.forEach((peer) => node.pushStem(tx, peer)); return { onTransaction() {}, onOwn: all, onStem: all };',
      /stem goes round/,
    ],
  ])('that %s stops the run with its line', async (_, body, problem) => {
    const error = await run(body).catch((thrown) => thrown);
    expect(error).toMatchObject({ name: 'PolicyError', message: expect.stringMatching(/policy\.js:2: /) });
    expect(error.message).toMatch(problem);
  });

  it.each([
    ['never relays', 'return { onTransaction() {} };', false],
    [
      'never serves',
      'return { onTransaction(tx) { for (const peer of node.peers) node.announce(tx, peer); }, serves: () => false };',
      false,
    ],
    ['only ticks', 'const tick = () => node.after(100, tick); tick(); return { onTransaction() {} };', true],
    [
      'waits past its longest wait',
      'return { onTransaction(tx) { for (const peer of node.peers) node.announce(tx, peer, 600001); } };',
      true,
    ],
  ])('that %s delivers nothing, and ends', async (_, body, abandoned) => {
    for (const { truth } of await run(body)) expect(truth).toMatchObject({ reached: 0, reachable: 39, abandoned });
  });

  it('that ticks for ever ends as soon as it has delivered', async () => {
    const body =
      'const tick = () => node.after(100, tick); tick(); return { onTransaction(tx) { for (const peer of node.peers) node.announce(tx, peer, 50); } };';
    expect((await run(body)).every(delivered)).toBe(true);
  });

  it('that tells every returning peer ends, though someone is always returning', async () => {
    const body = `const held = []; const tell = (peer) => held.forEach((tx) => node.announce(tx, peer, 500));
      return { onTransaction(tx) { held.push(tx); node.peers.forEach(tell); }, onConnect: tell };`;
    const trials = await run(body, { churn: { upMs: 1000, downMs: 100 }, timing: { longestWaitMs: 2000 } });
    expect(trials.map(({ truth }) => truth)).toContainEqual(expect.objectContaining({ reached: 39, abandoned: true }));
  });
});

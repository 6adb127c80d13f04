import { describe, expect, it } from 'vitest';
import { randomStream } from '../../node/random/random.js';
import { knowledgeOf, observationOf } from '../../orchestrator/estimation/knowledge.js';
import { openStoredRun } from '../../orchestrator/record/open.js';
import { prepareRun, runScenario } from '../../orchestrator/run/execute.js';
import { traceTransaction } from '../../orchestrator/runtimes/virtual/trace.js';
import { SILENT } from '../../orchestrator/support/reporter.js';
import { SUPERNODE, VIA_INV, VIA_PROBE, VIA_STEM } from '../../supernode/observation.js';
import { Topology } from '../../topologies/graph.js';
import { scratch } from '../cli.js';
import { trialsOf } from '../orchestrator/experiments.js';
import { experimentOf, inputError, listOf, scenarioOf, virtualScenario } from '../orchestrator/scenarios.js';
import { scored } from '../orchestrator/scored.js';

const SERVES_ANYONE = 'test/fixtures/serves-anyone.ts';
const firstTimestamp = async (keys) => (await scored(keys)).estimators['first-timestamp'];

/**
 * Diffusion up to the first report, with no clock and none of Earshot's code: delays have no memory, so each link out of
 * the holders is as likely as any other to be the next. Returns how often that report is the source's own.
 */
function plainRate({ dialers, listeners }, { servers, sources, theta, p, spies = [] }, trials) {
  const peers = [];
  dialers.forEach((dialer, link) => {
    peers[dialer] = [...(peers[dialer] ?? []), listeners[link]];
    peers[listeners[link]] = [...(peers[listeners[link]] ?? []), dialer];
  });
  const random = randomStream('plain');
  let found = 0;
  for (let trial = 0; trial < trials; trial++) {
    const source = random.pick(sources);
    const holders = new Set();
    const open = [];
    let [from, to] = [source, source];
    while (to !== 'supernode') {
      if (!holders.has(to)) {
        if (spies.includes(to) || (to !== source && to < servers && random.chance(p))) break;
        holders.add(to);
        const told = [...peers[to], ...Array(to < servers ? theta : 0).fill('supernode')];
        for (const peer of told) open.push([to, peer]);
      }
      [from, to] = open.splice(random.integer(open.length), 1)[0] ?? ['nobody', 'supernode'];
    }
    if (from === source) found++;
  }
  return found / trials;
}

describe('first timestamp agrees with an independent simulation', () => {
  const PLAIN_TRIALS = 10_000;
  const range = (from, to) => Array.from({ length: to - from }, (_, place) => from + place);
  const expectAgreement = ({ detection, transactions }, expected, wrong) => {
    const tolerance = 4 * Math.sqrt(expected * (1 - expected) * (1 / transactions + 1 / PLAIN_TRIALS));
    expect(Math.abs(detection - expected)).toBeLessThan(tolerance);
    for (const rate of wrong) expect(Math.abs(detection - rate)).toBeGreaterThan(tolerance);
  };
  const keys = { topology: 'bitcoin:n=40,outbound=3', adversary: 'eavesdropper+spies:p=0.1', until: 'reports:1' };
  const model = { servers: 40, sources: range(0, 40), theta: 1, p: 0.1 };

  it('under a sum, and with neither term alone', async () => {
    const { population } = await experimentOf(keys);
    const [expected, ...wrong] = [{}, { p: 0 }, { theta: 0 }].map((change) =>
      plainRate(population, { ...model, ...change }, PLAIN_TRIALS),
    );
    expectAgreement(
      { ...(await firstTimestamp({ ...keys, transactions: 6000 })), transactions: 6000 },
      expected,
      wrong,
    );
  });

  it('under sybils, and not under half their share', async () => {
    const sybils = (share) => ({ ...keys, adversary: `sybils:n=6,share=${share}` });
    const model = { servers: 40, sources: range(0, 40), theta: 0, p: 0, spies: range(40, 46) };
    const [expected, wrong] = await Promise.all(
      [0.4, 0.2].map(async (share) => plainRate((await experimentOf(sybils(share))).population, model, PLAIN_TRIALS)),
    );
    const found = await firstTimestamp({ ...sybils(0.4), transactions: 4000 });
    expectAgreement({ ...found, transactions: 4000 }, expected, [wrong]);
  });

  it('at the hubs, and not at as many servers with the fewest links', async () => {
    const hubs = { ...keys, adversary: 'spies:p=0.2,place=hubs' };
    const { population } = await experimentOf(hubs);
    const graph = new Topology(population);
    const isSpy = (node) => population.fixedSpies[node];
    const byDegree = range(0, 40).sort((a, b) => graph.degree(b) - graph.degree(a) || isSpy(b) - isSpy(a));
    expect(byDegree.map(isSpy)).toEqual([...Array(8).fill(1), ...Array(32).fill(0)]);
    const [expected, wrong] = [byDegree, byDegree.toReversed()].map((order) =>
      plainRate(
        population,
        { servers: 40, sources: order.slice(8), theta: 0, p: 0, spies: order.slice(0, 8) },
        PLAIN_TRIALS,
      ),
    );
    expectAgreement({ ...(await firstTimestamp({ ...hubs, transactions: 4000 })), transactions: 4000 }, expected, [
      wrong,
    ]);
  });

  it('for servers and for unreachable senders', async () => {
    const { population } = await experimentOf({ ...keys, unreachable: 80, outbound: 8 });
    const rate = (change) => plainRate(population, { ...model, ...change }, PLAIN_TRIALS);
    const { byRole } = await firstTimestamp({ ...keys, unreachable: 80, outbound: 8, transactions: 9000 });
    const sources = range(40, 120);
    expect(byRole.map(({ role }) => role)).toEqual(['server', 'unreachable']);
    expectAgreement(byRole[0], rate({}), [rate({ servers: 120 })]);
    expectAgreement(byRole[1], rate({ sources }), [rate({ sources, servers: 120 }), 0]);
  });
});

it('unreachable nodes relay between servers, count toward delivery, and are never dialled or spies', async () => {
  const keys = { topology: 'line:n=8', swallow: 0.5, unreachable: 3, adversary: 'eavesdropper+spies:p=1' };
  const experiment = await experimentOf(keys);
  expect([...experiment.population.supernodeLinks.slice(7)]).toEqual([1, 0, 0, 0]);
  expect(Math.max(...experiment.population.listeners)).toBe(7);
  for (const { sighting, truth } of trialsOf(experiment, 20)) {
    expect(truth).toMatchObject({ reached: 6, reachable: 6 });
    expect(Math.max(...sighting.spies)).toBeLessThan(8);
  }
});

describe("the adversary's own servers", () => {
  it.each([
    ['sybils:n=5,share=0.25', 40, 5],
    ['spies:p=0.25,place=hubs', 30, 10],
    ['sybils:n=5,share=0.25+spies:p=0.25,place=hubs', 30, 15],
  ])('never send, and do not count toward delivery: %s', async (adversary, honest, own) => {
    const keys = { topology: 'bitcoin:n=40', adversary, transactions: 60 };
    for (const { sighting, truth } of trialsOf(await experimentOf(keys), 60)) {
      expect(sighting.spies).toHaveLength(own);
      expect(sighting.spies).not.toContain(truth.source);
      expect(truth).toMatchObject({ reached: honest - 1, reachable: honest - 1 });
    }
    expect((await scored(keys)).blindGuess).toBeCloseTo(1 / honest);
  });

  it("get their share of every node's outbound links, in place of honest peers", async () => {
    const keys = { topology: 'bitcoin:n=200', unreachable: 100 };
    const plain = (await experimentOf(keys)).population;
    const { dialers, listeners, labels, supernodeLinks } = (
      await experimentOf({ ...keys, adversary: 'eavesdropper+sybils' })
    ).population;
    expect([labels.length, labels[300], supernodeLinks[300], dialers]).toEqual([320, 'sybil-0', 0, plain.dialers]);
    expect(listeners.every((listener, link) => listener >= 300 || listener === plain.listeners[link])).toBe(true);
    const diverted = dialers.filter((_, link) => listeners[link] >= 300);
    const perNode = labels.slice(0, 300).map((_, node) => diverted.filter((dialer) => dialer === node).length);
    expect(new Set(perNode)).toEqual(new Set([1, 2]));
    expect(diverted.length / dialers.length).toBeCloseTo(0.15, 1.7);
    expect(new Set(Array.from(dialers, (dialer, link) => `${dialer} ${listeners[link]}`)).size).toBe(dialers.length);
  });

  it('are refused where a node would dial more of them than there are', async () => {
    await expect(experimentOf({ topology: 'bitcoin:n=20', adversary: 'sybils:n=2,share=1' })).rejects.toEqual(
      inputError(/Raise n/),
    );
  });
});

describe('the prober', () => {
  const keys = { topology: 'bitcoin:n=40', transactions: 300 };

  it('finds the senders of a diffusion that serves anyone, if it asks from the start', async () => {
    const early = { ...keys, policy: SERVES_ANYONE, until: 'reports:3' };
    expect((await firstTimestamp({ ...early, adversary: 'prober:from=start' })).detection).toBeGreaterThan(0.9);
    expect((await firstTimestamp({ ...early, adversary: 'prober' })).detection).toBeLessThan(0.3);
  });

  it.each(['prober', 'prober:from=start'])(
    'sees under diffusion just what an eavesdropper does: %s',
    async (adversary) => {
      const trials = async (name) => trialsOf(await experimentOf({ ...keys, adversary: name }), 30);
      expect(await trials(adversary)).toEqual(await trials('eavesdropper'));
    },
  );

  it.each([{}, { latency: '70ms' }, { rate: 5 }])('is served in the first round after a receipt: %o', async (more) => {
    const adversary = 'prober:every=50ms,from=start';
    const experiment = await experimentOf({ topology: 'line:n=5', policy: SERVES_ANYONE, adversary, ...more });
    const latencyMs = more.latency ? 70 : 0;
    for (const { sighting, truth, spread } of trialsOf(experiment, 10)) {
      expect(truth).toMatchObject({ reached: 4, messages: 12, abandoned: false });
      sighting.nodes.forEach((node, report) => {
        if (sighting.via[report] !== VIA_PROBE) return;
        const receiptMs = spread.find((hop) => hop.node === node).timeMs;
        const roundMs = Math.max(0, Math.ceil((receiptMs - latencyMs) / 50) * 50);
        expect(sighting.timesMs[report]).toBeCloseTo(roundMs + 2 * latencyMs, 3);
      });
      expect(sighting.via).toContain(VIA_PROBE);
      expect(sighting.via.filter((via) => via === VIA_INV)).toHaveLength(5);
    }
  });

  it('is in the trace', async () => {
    const experiment = await experimentOf({ policy: SERVES_ANYONE, adversary: 'prober:from=start' });
    expect(traceTransaction(experiment, 0)).toMatch(
      /supernode → \d+ +getdata\n.* → supernode +tx\n.*getdata, \d+ times/s,
    );
  });
});

describe('spies that drop', () => {
  it.each([{}, { rate: 20 }])('stop a flood, and neither they nor those behind them count: %o', async (more) => {
    const experiment = await experimentOf({ topology: 'line:n=12', adversary: 'spies:p=0.25,drop=true', ...more });
    for (const { sighting, truth } of trialsOf(experiment, 40)) {
      const below = Math.max(-1, ...sighting.spies.filter((spy) => spy < truth.source));
      const above = Math.min(12, ...sighting.spies.filter((spy) => spy > truth.source));
      const told = [below, above].filter((spy) => spy >= 0 && spy < 12);
      const others = above - below - 2;
      expect(truth).toMatchObject({ reached: others, reachable: others, messages: 3 * (others + told.length) });
      expect([...sighting.heardBy].sort((a, b) => a - b)).toEqual(told);
    }
  });

  it('hear a stem, its direction, and then the end of its embargo', async () => {
    const experiment = await experimentOf({ policy: 'dandelion++', adversary: 'eavesdropper+spies:p=1,drop=true' });
    const { dialers, listeners } = new Topology(experiment.population);
    const trials = trialsOf(experiment, 20).filter(({ truth }) => dialers.includes(truth.source));
    expect(trials.length).toBeGreaterThan(10);
    for (const { sighting, truth } of trials) {
      const { nodes, heardBy, timesMs, via, outbound } = observationOf(sighting, experiment, knowledgeOf(experiment));
      expect(new Set(nodes)).toEqual(new Set([truth.source]));
      expect([...via]).toEqual([VIA_STEM, ...Array(5).fill(VIA_INV)]);
      expect([timesMs[0], outbound[0], heardBy.lastIndexOf(heardBy[0]) > 0]).toEqual([1e-6, 1, true]);
      expect(heardBy).toContain(SUPERNODE);
      const dialled = (spy) => dialers.some((dialer, link) => dialer === truth.source && listeners[link] === spy);
      expect([...outbound]).toEqual(Array.from(heardBy, (spy) => Number(dialled(spy))));
    }
  });
});

it.each([
  { adversary: 'prober+spies:p=0.2,drop=true', policy: SERVES_ANYONE, unreachable: 5 },
  { adversary: 'Eavesdropper + spies:p=0.2', policy: 'clover' },
  { adversary: 'eavesdropper+sybils:n=3', policy: 'core-31', theta: 2, rate: 10, latency: '20ms' },
  { adversary: 'spies:p=0.3,place=hubs', policy: 'private-broadcast', rate: 5, until: 'time:4s' },
  { adversary: 'spies:p=0.3', policy: 'examples/acknowledged-stem.ts' },
  { adversary: 'examples/newcomer.ts', policy: SERVES_ANYONE, rate: 2 },
  { adversary: 'eavesdropper+spies:p=0.2', topology: 'tree:d=3', until: 'reports:6' },
])('a record holds all that was seen: $adversary', async (keys) => {
  const { run } = await runScenario(await scenarioOf({ ...keys, out: scratch(), threads: 1 }), SILENT);
  const record = await openStoredRun(run);
  const experiment = await experimentOf(keys);
  expect(record.experiment.population).toEqual(experiment.population);
  expect(await listOf(record.sightings())).toEqual(trialsOf(experiment, 12).map(({ sighting }) => sighting));
});

it.each([
  [{ adversary: 'eavesdropper+' }, /on each side of its \+/],
  [{ adversary: 'spies:p=0.1+spies:p=0.2' }, /names spies twice/],
  [{ adversary: 'eavesdropper+snapshot:at=1s' }, /Use it alone/],
  [{ adversary: 'eavesdropper:start=unknown+spies:p=0.1' }, /differ in start=/],
  [{ adversary: 'sybils+spies:p=0.1,drop=true' }, /differ in drop=/],
  [{ adversary: 'sybils', topology: 'tree:d=4', until: 'reports:1' }, /needs a finite graph/],
  [{ adversary: 'reconnect:every=1ms' }, /10ms or more/],
  [{ adversary: 'reconnect:start=unknown' }, /Leave out start=unknown/],
  [{ adversary: 'prober:every=1us' }, /1ms or more/],
  [{ adversary: 'prober:from=start,start=unknown' }, /Keep one/],
  [{ adversary: 'prober', topology: 'tree:d=4', until: 'reports:1' }, /needs a finite graph/],
  [{ unreachable: 1, topology: 'tree:d=4', until: 'reports:1' }, /--unreachable does not apply/],
])('%o is refused', (keys, message) => {
  expect(() => virtualScenario(keys)).toThrow(inputError(message));
});

it.each([
  { estimator: 'posterior', adversary: 'eavesdropper+spies:p=0.1' },
  { estimator: 'posterior', adversary: 'spies:p=0.1,drop=true' },
  { estimator: 'timestamp-rumor-centrality', adversary: 'eavesdropper+spies:p=0.1', policy: 'trickle' },
])('$estimator refuses $adversary, and names one that fits', async (keys) => {
  await expect(prepareRun(virtualScenario(keys), SILENT)).rejects.toThrow(/does not fit.*learned/);
});

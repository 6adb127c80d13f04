import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { agendaOf } from '../../../orchestrator/audit/peers/agenda.js';
import { Draws, fits, storiesIn } from '../../../orchestrator/audit/peers/draw.js';
import { CONDITIONS, disturbs, LISTENER, TRAITS, tidied, USUAL } from '../../../orchestrator/audit/peers/grammar.js';
import { timetableOf } from '../../../orchestrator/audit/peers/timetable.js';
import { Vocabulary } from '../../../orchestrator/audit/peers/vocabulary.js';
import { adversaryFile } from '../../../orchestrator/audit/present/adversary-file.js';
import { axisOf, peerText, predicateOf } from '../../../orchestrator/audit/present/sentence.js';
import { cutDown } from '../../../orchestrator/audit/search/cut-down.js';
import { Trial } from '../../../orchestrator/audit/search/trial.js';
import { Sides } from '../../../orchestrator/audit/sides.js';
import { Standstill } from '../../../orchestrator/audit/standstill.js';
import { STORIES } from '../../../orchestrator/audit/stories/index.js';
import { run } from '../../../orchestrator/index.js';
import { resolvePolicy } from '../../../orchestrator/scenario/policy.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { FOLLOWING, NAMING } from '../../../supernode/signs/measures.js';
import { scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';
import { audited, diffusionWith, history } from './helpers.js';

const VALUES = Object.entries({ ...TRAITS, ...CONDITIONS }).flatMap(([trait, values]) =>
  Object.entries(values).map(([name, value]) => ({ trait, name, ...value })),
);
const EVERYTHING = { needs: new Set(VALUES.map(({ needs }) => needs)), words: ['hint'] };

function drawn(seed, count, scope = EVERYTHING) {
  const draws = new Draws(seed);
  const hasStories = storiesIn(scope).length > 0;
  return Array.from({ length: count }, (_, at) =>
    draws.stretch(scope, hasStories && at % 3 === 2 ? draws.conditionsWithStory(scope) : draws.conditions(scope)),
  );
}

const sidesOf = async (...specs) =>
  new Sides(await Promise.all(specs.map((spec) => resolvePolicy(spec))), 1, SILENT.signal);

describe('the stretches that are drawn', () => {
  const stretches = drawn(1, 180);

  it('follow the seed', () => {
    expect(drawn(1, 3)).toEqual(stretches.slice(0, 3));
    expect(drawn(2, 3)).not.toEqual(stretches.slice(0, 3));
  });

  it('reach every value of the grammar, and fit the slots of a node', () => {
    const draws = new Draws(1);
    const all = [...stretches, draws.stretch(EVERYTHING, draws.conditionsOfSuspect())];
    const peers = all.flatMap(({ habits, conditions }) => habits.map((habit) => ({ ...habit, ...conditions })));
    expect(VALUES.filter(({ trait, name }) => !peers.some((peer) => peer[trait] === name))).toEqual([]);
    expect(stretches.filter(({ habits, conditions }) => !fits(habits, conditions))).toEqual([]);
  });

  it.each([1, 2, 3])('give a build each act in its plain form, with the seed %i', (seed) => {
    const peers = drawn(seed, 30).flatMap(({ habits }) => habits);
    const isTried = (act) => {
      const plain = tidied({ ...LISTENER, act, naming: 'wtxid', word: 'hint' });
      return peers.some((peer) => isDeepStrictEqual(peer, plain));
    };
    expect(Object.keys(TRAITS.act).filter((act) => act !== 'listen' && !isTried(act))).toEqual([]);
  });

  it('hold nothing that the servers lack', () => {
    const peers = drawn(1, 40, { needs: new Set(), words: [] }).flatMap(({ habits }) => habits);
    expect(VALUES.filter(({ trait, name, needs }) => needs && peers.some((peer) => peer[trait] === name))).toEqual([]);
  });

  it('toss a fair coin, and give a peer that may disturb a transaction that one alone', () => {
    const origins = [];
    for (const stretch of stretches) {
      const { arrivals, visits } = timetableOf(stretch);
      origins.push(...arrivals.filter(({ role }) => role === 'watched').map(({ origin }) => origin));
      const all = visits.flatMap(({ txs }) => txs);
      const disturbed = visits.filter(({ peer }) => disturbs(stretch.habits[peer])).flatMap(({ txs }) => txs);
      expect(disturbed.filter((tx) => all.indexOf(tx) !== all.lastIndexOf(tx))).toEqual([]);
    }
    const [own, relayed] = ['own', 'relayed'].map((wanted) => origins.filter((origin) => origin === wanted).length);
    expect(Math.abs(own - relayed)).toBeLessThan(4 * Math.sqrt(own + relayed));
  });

  it('do the same whichever way the coins fall', () => {
    for (const stretch of stretches) {
      const timetable = timetableOf(stretch);
      const turn = (arrival) => ({
        ...arrival,
        origin: { own: 'relayed', relayed: 'own' }[arrival.origin] ?? arrival.origin,
      });
      const turned = { ...timetable, arrivals: timetable.arrivals.map(turn) };
      expect(JSON.stringify(agendaOf(stretch, turned, 1000))).toBe(JSON.stringify(agendaOf(stretch, timetable, 1000)));
    }
  });

  it('each have words of their own', () => {
    const habits = new Map(
      stretches.flatMap(({ habits }) => habits).map((habit) => [JSON.stringify(Object.entries(habit).sort()), habit]),
    );
    expect(new Set([...habits.values()].map((habit) => peerText(habit, 1000))).size).toBe(habits.size);
  });
});

it('has words for every measure at every cut', () => {
  for (const [name, { cuts }] of Object.entries({ ...NAMING, ...FOLLOWING })) {
    for (const cut of cuts === 'times' ? [0, 2000] : cuts) {
      const { verb, tail } = predicateOf(`${name} inv`, cut);
      expect(`${verb}${tail} ${axisOf(`${name} inv`).valueText(cut)}`).not.toMatch(/undefined|NaN/);
    }
  }
});

it("speaks a server's own message back about another transaction", () => {
  const [first, second] = ['ab', 'cd'].map((byte) => ({
    txid: byte.repeat(32),
    raw: Buffer.from(byte.repeat(50), 'hex'),
  }));
  const carrying = ({ raw }) => ({
    command: 'unknown',
    name: 'newstem',
    payload: Buffer.concat([Buffer.of(7), raw, Buffer.of(9)]),
  });
  const vocabulary = new Vocabulary();
  vocabulary.learn(carrying(first), first, false);
  expect([vocabulary.words, vocabulary.stem(second)]).toEqual([['newstem'], [carrying(second)]]);
});

it('cuts a setup down to what its sign needs', async () => {
  const other = { ...LISTENER, act: 'push' };
  const habit = {
    ...LISTENER,
    link: 'manual',
    act: 'ask',
    when: 'often',
    feeFilter: 'lifted',
    agent: 'core',
    age: 'last',
  };
  const start = { habit, conditions: { ...USUAL, load: 'flood', returns: 'yes' }, others: [other], place: 0 };
  const shows = async ({ habit: { link, act, age }, conditions }) =>
    link !== 'inbound' && act === 'ask' && age !== 'settled' && ['busy', 'flood'].includes(conditions.load);
  expect(await cutDown(start, shows)).toEqual({
    habit: { ...LISTENER, link: 'outbound', act: 'ask', age: 'late' },
    conditions: { ...USUAL, load: 'busy' },
    others: [],
    place: 0,
  });
});

it("holds a test's error to its level where a node keeps one mood for all its transactions", async () => {
  const moody = diffusionWith(
    'onTransaction(tx) { for (const peer of node.peers) node.announce(tx, peer, delayMs); }',
    'const delayMs = node.random.pick([100, 5000]);',
  );
  const sides = await sidesOf(moody, moody);
  const setup = { habit: LISTENER, conditions: { ...USUAL, load: 'idle', company: 'few' }, others: [], place: 0 };
  const cell = { sign: 'first inv', contrast: 0, cut: sides.reading.timeCuts.indexOf(1000), direction: 1 };
  let [stretches, confirmed] = [0, 0];
  for (let test = 0; test < 100; test++) {
    const trial = new Trial(setup, (stretch) => sides.play({ ...stretch, seed: String(stretches++) }));
    confirmed += Number(
      (await trial.confirm(cell, 0.2, { expected: 0.5, dispersion: 10, mostStretches: 12 }, 1)) !== undefined,
    );
  }
  // A test that took the transactions for independent would confirm it whenever the first stretch leant that way.
  expect(confirmed).toBeGreaterThan(0);
  expect(confirmed).toBeLessThanOrEqual(20);
});

it.each([
  [false, 0],
  [true, 3_600_000],
])('says %s of a server whose own clock creeps on by %d ms while the moved one stands', async (hasMoved, creepMs) => {
  const late = diffusionWith('onTransaction(tx) { spread(tx); node.after(9_000_000, () => spread(tx)); }');
  const [server] = await (await sidesOf(late)).start(100, false);
  const standstill = new Standstill(server, 0);
  await standstill.begin();
  await server.advanceTo(server.now() + creepMs);
  expect(await standstill.hasMoved(SILENT.signal)).toBe(hasMoved);
});

it('repeats exactly with its seed, and tries more with a larger budget', async () => {
  const of = async (more) => {
    const { findings, tried } = await audited(history('serve.ts'), history('sound.ts'), { transactions: 500, ...more });
    return { sentences: findings.map(({ sentence }) => sentence), tried };
  };
  const first = await of({});
  expect(await of({})).toEqual(first);
  expect(await of({ seed: 2 })).not.toEqual(first);
  expect((await of({ transactions: 1000 })).tried.habits).toBeGreaterThan(1.5 * first.tried.habits);
});

it('tells a policy no story, and says that those need a build', async () => {
  const { tried, untested } = await audited('diffusion', undefined, { transactions: 100 });
  expect(Object.keys(tried.traits).filter((trait) => trait.startsWith('story='))).toEqual([]);
  expect(untested).toContainEqual(expect.stringMatching(/^The stories of .* need a build\.$/));
});

it('gives every story peers, and a simpler story, that exist', () => {
  for (const { peers = [], simpler } of Object.values(STORIES)) {
    expect(peers.flatMap(Object.entries).filter(([trait, value]) => !TRAITS[trait]?.[value])).toEqual([]);
    expect([undefined, ...Object.keys(STORIES)]).toContain(simpler);
  }
});

describe("a finding's adversary", () => {
  const detection = async (policy, adversary) => {
    const scenario = {
      topology: 'bitcoin:n=12',
      runtime: 'virtual',
      transactions: 40,
      threads: 1,
      out: `${scratch()}/run`,
    };
    return (await run({ ...scenario, policy, adversary })).estimators['first-timestamp'].detection;
  };

  it('finds the senders under the leak, and far fewer under its twin', async () => {
    const { findings } = await audited(history('fresh.ts'), history('sound.ts'), { transactions: 1000 });
    const [{ adversary, sentence }] = findings;
    expect(readFileSync(adversary, 'utf8').replaceAll('\n// ', ' ')).toContain(sentence);
    expect(await detection(history('fresh.ts'), adversary)).toBeGreaterThan(
      0.2 + (await detection(history('sound.ts'), adversary)),
    );
  });

  it('runs, whatever the habit', async () => {
    const habits = randomStream(1).shuffled(drawn(3, 20).flatMap(({ habits: all }) => all));
    // One peer for each value of each trait.
    const chosen = new Set(
      VALUES.flatMap(
        ({ trait, name }) => habits.find((habit) => habit[trait] === name && habit.link === 'inbound') ?? [],
      ),
    );
    for (const habit of [...chosen, ...habits.filter(({ link }) => link !== 'inbound').slice(0, 4)]) {
      const text = adversaryFile(
        { sentence: 'It is.', adversary: 'a.ts', conditions: {}, sign: 'first notfound', habit },
        { tickMs: 1000, vocabulary: new Vocabulary(), byWtxid: true },
      );
      const scenario = {
        topology: 'line:n=3',
        runtime: 'virtual',
        estimator: 'first-timestamp',
        transactions: 1,
        policy: 'core-32',
        out: `${scratch()}/run`,
      };
      await expect(run({ ...scenario, adversary: scratchFile('a.ts', text) }), text).resolves.toMatchObject({
        status: 'complete',
      });
    }
  });
});

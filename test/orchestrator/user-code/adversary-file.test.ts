import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compare, estimate, run } from '../../../orchestrator/index.js';
import { Simulation } from '../../../orchestrator/runtimes/virtual/simulation.js';
import { readScenarioFile } from '../../../orchestrator/scenario/file.js';
import { copyBuiltIn } from '../../../orchestrator/user-code/copy.js';
import { builtInAdversaries } from '../../../supernode/adversaries/index.js';
import { scratch } from '../../cli.js';
import { trialsOf } from '../experiments.js';
import { experimentOf, inputError, scratchFile } from '../scenarios.js';
import { scored, useOwnCache } from '../scored.js';

useOwnCache();

const NEWCOMER = 'examples/newcomer.ts';
const SERVES_ANYONE = 'test/fixtures/serves-anyone.ts';
const SMALL = { runtime: 'virtual', topology: 'bitcoin:n=20,outbound=4,reconcile=2', transactions: 15, threads: 1 };
const copyOf = (name, folder = scratch()) => copyBuiltIn(name, join(folder, 'mine.ts'), 'adversary');
/** All that it exports stands on line 2. */
const fileWith = (keys) => scratchFile('mine.js', `export default { name: 'mine',\n${keys} };`);
const SUPERNODE = 'means: (_, theta) => ({ supernode: { theta }, shortLinks: 1, knowsTxids: true })';
const acting = (body) => fileWith(`${SUPERNODE}, start(port) { ${body} }`);

async function tablesOf(keys) {
  const { run: folder } = await run({ ...SMALL, ...keys, out: scratch() });
  const tables = readdirSync(folder).filter((name) => name.endsWith('.csv'));
  return Object.fromEntries(tables.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

describe('a copy', () => {
  it.each([
    ['eavesdropper', 'servers=0.5,start=unknown', { theta: 3 }],
    ['spies', 'p=0.2,drop=true', { policy: 'dandelion++' }],
    ['spies', 'p=0.2,fixed=true', {}],
    ['spies', 'p=0.2,place=hubs,links=0.8', { rate: 3 }],
    ['spies', 'p=0.3', { topology: 'tree:d=3', until: 'reports:4' }],
    ['snapshot', 'at=1s', {}],
    ['prober', 'from=start', { policy: SERVES_ANYONE, latency: '30ms' }],
    ['prober', 'every=1s', { policy: 'erlay' }],
    ['reconnect', 'every=1s', { policy: 'core-31', rate: 3 }],
    ['sybils', 'n=4,share=0.3,drop=true', { policy: 'clover' }],
  ])("of %s:%s gives the original's record", async (name, settings, keys) => {
    const [copy] = copyOf(name);
    expect(await tablesOf({ ...keys, adversary: `${copy}:${settings}` })).toEqual(
      await tablesOf({ ...keys, adversary: `${name}:${settings}` }),
    );
  });

  it.each(builtInAdversaries.map(({ name }) => name))('of %s is under 120 lines, and runs as it is', async (name) => {
    const files = copyOf(name);
    expect(
      files
        .map((file) => readFileSync(file, 'utf8'))
        .join('')
        .split('\n').length,
    ).toBeLessThan(120);
    expect(await run({ ...SMALL, adversary: files[0], out: scratch() })).toMatchObject({
      status: 'complete',
      adversary: 'mine',
    });
  });

  it('stands on either side of a sum, also from a folder with a plus in its name', async () => {
    const folder = join(scratch(), 'C++');
    mkdirSync(folder);
    const [copy] = copyOf('spies', folder);
    const expected = await tablesOf({ adversary: 'prober+spies:p=0.3' });
    for (const adversary of [`prober+${copy}:p=0.3`, `${copy}:p=0.3 + Prober`])
      expect(await tablesOf({ adversary })).toEqual(expected);
  });
});

describe('a file', () => {
  it('is recorded with its text, and trains learned later only if the user names it', async () => {
    const keys = { ...SMALL, topology: 'line:n=4', policy: 'core-0.10', adversary: `${NEWCOMER}:every=1s` };
    const { run: folder } = await run({ ...keys, out: scratch() });
    const { file, params } = JSON.parse(readFileSync(join(folder, 'run.json'), 'utf8')).setup.adversary;
    expect([file.sources[0].text, params]).toEqual([readFileSync(NEWCOMER, 'utf8'), { every: 1000 }]);
    const again = (adversaryFiles) => estimate(folder, { estimators: ['learned'], adversaryFiles, threads: 1 });
    await expect(again()).rejects.toEqual(inputError(/adversary file of newcomer.*Name the file with --adversary/));
    await expect(again(copyOf('prober').slice(0, 1))).rejects.toEqual(inputError(/does not have the recorded hash/));
    expect((await again([NEWCOMER])).estimators.learned.detection).toBeGreaterThan(0.5);
  });

  it('attacks in a comparison, where it finds what an eavesdropper cannot', async () => {
    const keys = { ...SMALL, policy: SERVES_ANYONE, estimator: 'first-timestamp', transactions: 240, out: scratch() };
    const { verdicts, attacks } = await compare({ ...keys, adversary: ['eavesdropper', `${NEWCOMER}:every=200ms`] });
    expect(verdicts).toMatchObject([{ verdict: 'worse', attack: `${NEWCOMER}:every=200ms` }]);
    expect(attacks[0].results[1].difference.low).toBeLessThan(0);
  });

  it("is found from a scenario file's folder", async () => {
    const path = scratchFile('scenario.yaml', 'adversary: eavesdropper+./mine.ts:p=0.2');
    expect(await readScenarioFile(path, ['adversary'])).toEqual({
      adversary: `eavesdropper+${join(path, '../mine.ts')}:p=0.2`,
    });
  });

  it('cannot be given a θ that it has no use for', async () => {
    await expect(experimentOf({ adversary: copyOf('spies')[0], theta: 2 })).rejects.toEqual(
      inputError(/--theta does not apply/),
    );
  });

  it('plans links of its own', async () => {
    const adversary = fileWith('means: () => ({ supernode: { theta: 0 } }), plan(network) { network.link(2, 3); }');
    const [{ sighting }] = trialsOf(await experimentOf({ adversary }), 1);
    expect([[...sighting.messages.nodes], [...sighting.messages.links].sort()]).toEqual([
      [2, 2, 2],
      [0, 1, 2],
    ]);
  });

  it('decides what its nodes pass on, and delivery stays a share', async () => {
    const adversary = fileWith('means: () => ({ spies: { p: 0.4, drop: true } }), startSpy: () => ({ stem }) => !stem');
    const keys = { topology: 'line:n=8', orient: 'balanced', policy: 'dandelion++', transactions: 60 };
    const [stemsOnly, honest] = [
      await scored({ ...keys, adversary }),
      await scored({ ...keys, adversary: 'spies:p=0.4' }),
    ];
    expect(stemsOnly.delivery).toBe(1);
    expect(stemsOnly.reach90Ms.mean).toBeGreaterThan(honest.reach90Ms.mean);
  });
});

describe('the port', () => {
  /** A policy that tells each new peer what it holds. */
  const GREETS = `export default { name: 'greets', start(node) { const held = [];
    return { onTransaction(tx) { held.push(tx); for (const peer of node.peers) node.announce(tx, peer, 5000); },
      onConnect(peer) { for (const tx of held) node.announce(tx, peer); } }; } };`;
  const messagesOf = async (adversary, keys) => {
    const experiment = await experimentOf({
      topology: 'line:n=1',
      policy: scratchFile('p.js', GREETS),
      adversary,
      ...keys,
    });
    const [
      {
        sighting: { messages },
        truth,
      },
    ] = trialsOf(experiment, 1);
    expect(truth.abandoned).toBe(false);
    return messages.commands.map(
      (command, at) =>
        `${command} on ${messages.links[at]} at ${Math.round(messages.timesMs[at])}, aged ${messages.linkAgesMs[at]}`,
    );
  };

  it('holds a handshake back, and sends what waited once it is over', async () => {
    const adversary = acting(
      "return { onTransaction(txid) { port.after(100, () => port.open(0, 300).send('getdata', { txids: [txid] })); } };",
    );
    expect(await messagesOf(adversary, { latency: '10ms' })).toEqual([
      'inv on 1 at 410, aged 310',
      'tx on 1 at 420, aged 320',
      'inv on 0 at 5010, aged Infinity',
    ]);
  });

  it.each([
    ['closes it first', 'const link = port.open(0, 300); port.after(200, link.close);', {}],
    ['finds the server full', 'port.open(0);', { maxConnections: 1 }],
  ])('hears nothing on a link if it %s', async (_why, body, keys) => {
    expect(await messagesOf(acting(body), keys)).toEqual(['inv on 0 at 5000, aged Infinity']);
  });

  it('ends a transaction though every new link is told of it', async () => {
    const messages = await messagesOf(`${NEWCOMER}:every=1s`);
    expect(messages.filter((row) => row.startsWith('inv')).length).toBeGreaterThanOrEqual(7);
  });

  it('keeps refusals for an adversary that hears them', async () => {
    const start = "start: (port) => ({ onTransaction(txid) { port.links[0].send('getdata', { txids: [txid] }); } })";
    const means = (hears) => `means: () => ({ supernode: { theta: 1 }, knowsTxids: true, hearsRefusals: ${hears} })`;
    expect(await messagesOf(fileWith(`${means(false)}, ${start}`))).toHaveLength(1);
    expect((await messagesOf(fileWith(`${means(true)}, ${start}`)))[0]).toBe('notfound on 0 at 0, aged Infinity');
  });

  it('tells a txid only once somebody has named it, and then what the spies hear', async () => {
    const adversary =
      fileWith(`means: () => ({ supernode: { theta: 1 }, spies: { p: 1 }, hearsRefusals: true }), start: (port) => ({
      onTransaction() { if (port.now() < 5000) throw new Error('too soon'); },
      onSpyMessage({ command, txids }, spy, from) { if (command === 'tx') port.links[from].send('getdata', { txids }); } })`);
    expect(await messagesOf(adversary, { topology: 'line:n=2' })).toContain('tx on 0 at 5000, aged Infinity');
  });

  it('gives a trial that owes nothing to those before it', async () => {
    const experiment = await experimentOf({ policy: 'core-31', adversary: NEWCOMER, churn: 'up=20s,down=2s' });
    const steady = { ...experiment, setup: { ...experiment.setup, churn: undefined } };
    for (const each of [experiment, steady]) expect(new Simulation(each).trial(3)).toEqual(trialsOf(each, 4)[3]);
  });
});

describe('a mistake is named, with its place', () => {
  it.each([
    ['start() { return {}; }', /must end in .*defineAdversary.*give it to --policy/],
    ['means: () => ({})', /must give it a supernode, spies or/],
    ['means: () => ({ supernode: { theta: 1.5 } })', /wrong in supernode.theta/],
    ['means: () => ({ supernode: { theta: 1 }, knowsTxid: true })', /knowsTxid/],
    ['means: () => ({ supernode: { theta: 1 }, shortLinks: 1 })', /need a start/],
    ['means: () => ({ spies: { p: 0.1, drop: true } })', /needs a startSpy/],
    [
      'means: () => ({ supernode: { theta: 1 } }), onMessage() {}',
      /:2: onMessage belongs in the object that start returns/,
    ],
    ['means: () => ({ supernode: { theta: 1 } }), plan(network) { network.take(0); }', /:2: take needs spies/],
    [
      'means: () => ({ spies: { p: 0.1 } }), plan(network) { network.take(99); }',
      /:2: take needs one of network.servers/,
    ],
    ['means: () => ({ spies: { p: Math.random() } })', /:2: Math.random .* port.random/],
    ['async means() {}', /:2: An adversary cannot be async/],
  ])('before the run: %s', async (keys, message) => {
    await expect(experimentOf({ adversary: fileWith(keys) })).rejects.toEqual(inputError(message));
  });

  it.each([
    ['return { onMesage() {} };', /has no onMesage/],
    ['return { onMessage() { null.x; } };', /TypeError.*during onMessage/],
    ['const again = () => port.after(0, again); again();', /acts without end/],
    ["return { onMessage({ txids }, link) { link.send('getdata', { txids }); } };", /acts without end/],
    ['port.open(0); port.open(0);', /raise shortLinks/],
    ["port.open('127.0.0.1');", /one of port.servers/],
    ['port.links[0].close();', /last for the whole run/],
    ["port.links[0].send('getdata', { txid: 'a' });", /send has no txid/],
    ["port.links[0].send('version', { payload: new Uint8Array(90) });", /cannot use the command version/],
    ["port.links[0].send('tx', { payload: new Uint8Array(3) });", /a payload that is no tx/],
  ])('during it: %s', async (body, message) => {
    const error = await scored({ topology: 'line:n=3', transactions: 2, adversary: acting(body) }).catch(
      (thrown) => thrown,
    );
    expect(error).toMatchObject({ name: 'PolicyError', message: expect.stringMatching(/mine\.js:2: /) });
    expect(error.message).toMatch(message);
  });

  it('a spy that drops without saying so', async () => {
    const adversary = fileWith('means: () => ({ spies: { p: 1 } }), startSpy: () => () => false');
    await expect(scored({ topology: 'line:n=2', adversary })).rejects.toThrow(/drop: true/);
  });
});

it("a plan that sorts or overwrites the graph's arrays changes no link", async () => {
  const plan = 'plan({ graph }) { graph.dialers.reverse(); graph.listeners.fill(0); graph.labels.reverse(); }';
  const linksUnder = async (adversary) => (await experimentOf({ adversary })).population;
  const meddler = fileWith(`means: (_, theta) => ({ supernode: { theta } }), ${plan}`);
  expect(await linksUnder(meddler)).toEqual(await linksUnder('eavesdropper'));
});

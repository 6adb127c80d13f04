import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { builtInPolicies } from '../../../node/policies/index.js';
import { PageState } from '../../../orchestrator/dashboard/page-state.js';
import { exportRun } from '../../../orchestrator/dashboard/replay.js';
import { REPLAY_ELEMENT } from '../../../orchestrator/dashboard/replay-file.js';
import { notAsking, trailOf } from '../../../orchestrator/dashboard/web/evidence.js';
import { narrate } from '../../../orchestrator/dashboard/web/narration.js';
import { run } from '../../../orchestrator/index.js';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { adversaryExamples } from '../../../supernode/adversaries/index.js';
import { scratch } from '../../cli.js';
import { useOwnCache } from '../scored.js';
import { rowsOf } from './helpers.js';
import { expectTrueStory, storyOf } from './story.js';

useOwnCache();
// No story depends on where the nodes are drawn, and a thread for each layout would be most of these tests' cost.
vi.mock('../../../orchestrator/dashboard/drawing.js', async (original) => ({
  ...(await original()),
  layoutOf: async ({ labels, dialers, listeners }) => ({ labels, dialers: [...dialers], listeners: [...listeners] }),
}));

const small = { runtime: 'virtual', topology: 'bitcoin:n=20,outbound=3', transactions: 3, threads: 1 };

/** A run's playbacks, as a replay file holds them. */
async function replayOf(keys) {
  const [summary, file] = [await run({ ...small, ...keys, out: scratch() }), join(scratch(), 'replay.html')];
  await exportRun(summary.run, file, {}, SILENT);
  const { scenes, drawings, choices } = JSON.parse(
    readFileSync(file, 'utf8').split(REPLAY_ELEMENT)[1].split('</script>')[0],
  );
  return {
    playbacks: scenes.map(({ playbacks }) => playbacks[0]),
    drawing: drawings[0],
    record: summary.run,
    summary,
    choices,
  };
}

test.each(builtInPolicies.map(({ name }) => name))(
  'the story of %s says only what the record shows',
  async (policy) => {
    for (const adversary of adversaryExamples) {
      const { playbacks, drawing, record } = await replayOf({ policy, adversary, reconcileLinks: 0.33 });
      expect(playbacks).toHaveLength(small.transactions);
      for (const playback of playbacks) expectTrueStory(playback, drawing, record, policy);
    }
  },
);

const says = (words) => (playback, drawing) => storyOf(playback, drawing).at(-1).text.includes(words);
const floodsThroughSender = (playback) =>
  trailOf(playback)?.route.some(({ node, stem }) => !stem && node === playback.secret.source);

// Each comes with a rare turn that it must meet. On the small graphs, stems often loop.
test.each([
  ['dandelion++', 'spies:p=0.2,drop=true', 'bitcoin:n=20', floodsThroughSender],
  ['dandelion', 'eavesdropper', 'bitcoin:n=8,outbound=3', says('on it, spread it')],
  ['clover', 'spies:p=0.2', 'bitcoin:n=8,outbound=3', says('back to the sender')],
  ['diffusion', 'spies:p=0.2', 'bitcoin:n=20,outbound=3', says('None of the sender’s peers is a spy')],
])('200 stories of %s against %s follow the true hops', async (policy, adversary, topology, isRare) => {
  const { playbacks, drawing, record } = await replayOf({ policy, adversary, topology, transactions: 200 });
  for (const playback of playbacks) expectTrueStory(playback, drawing, record, policy);
  expect(playbacks.some((playback) => isRare(playback, drawing))).toBe(true);
});

test('under the announcer, the page names the one node that does not ask', async () => {
  const { playbacks, drawing } = await replayOf({ adversary: 'announcer', estimator: 'first-timestamp' });
  for (const playback of playbacks) {
    const { source } = playback.secret;
    expect(storyOf(playback, drawing).map(({ headline }) => headline)).toContain(
      `Only node ${source} has not asked for it`,
    );
    const moment = { playback, past: playback.requests.map((request) => ({ request })), decided: true };
    expect(notAsking(moment, drawing)).toEqual([source]);
    // So it does where the outcome came first.
    expect(narrate({ phase: 'ready' }, moment, drawing).headline).toContain('has not asked');
  }
});

test('Sybils are part of the drawing, which is shown before any transaction', async () => {
  const { drawing } = await replayOf({ adversary: 'sybils:n=4' });
  expect(drawing.spies).toEqual([20, 21, 22, 23]);
});

test('learned is not offered for an adversary file, and the refusal names a command that takes one', async () => {
  const adversary = join(scratch(), 'mine.ts');
  copyFileSync(join(PACKAGE_ROOT, 'examples/newcomer.ts'), adversary);
  const { record, choices } = await replayOf({ adversary });
  expect(choices.estimators).toContain('first-timestamp');
  expect(choices.estimators).not.toContain('learned');
  await expect(exportRun(record, join(scratch(), 'talk.html'), { estimator: 'learned' }, SILENT)).rejects.toThrow(
    'Use earshot estimate with --adversary.',
  );
});

test('a stem that Clover pushes to the supernode is not said to have met a spy', async () => {
  const { playbacks, drawing, record } = await replayOf({ policy: 'clover', theta: 8, transactions: 20 });
  for (const playback of playbacks) expectTrueStory(playback, drawing, record, 'clover');
  expect(playbacks.map((playback) => storyOf(playback, drawing).at(-1).text).join()).toContain(
    'stem met the supernode',
  );
});

test('a round of Erlay is told, on a graph whose links were marked for it', async () => {
  const { playbacks, drawing, record } = await replayOf({ policy: 'erlay', reconcileLinks: 0.5 });
  expect(rowsOf(record, 'links').filter(({ kind }) => kind === 'reconcile')).toHaveLength(30);
  const headlines = playbacks.flatMap((playback) => storyOf(playback, drawing)).map(({ headline }) => headline);
  expect(headlines).toContain('A round of reconciliation');
});

test('a sender that serves a new peer is caught on a new link', async () => {
  const { playbacks, drawing } = await replayOf({
    policy: 'core-0.10',
    adversary: 'reconnect',
    theta: 0,
    transactions: 10,
  });
  const told = playbacks.map((playback) => storyOf(playback, drawing).at(-1).text);
  expect(told.join()).toMatch(/Caught.*on a link that the supernode had opened [\d.]+ s before/);
});

test.each(['first-timestamp', 'posterior'])(
  'under %s, wallets are caught on stage as often as in the score',
  async (estimator) => {
    const { playbacks, drawing, summary } = await replayOf({ wallet: 3, transactions: 60, estimator });
    const wallets = playbacks.filter(({ wallet }) => wallet);
    expect(wallets.map(({ tx }) => tx % 3)).toEqual(Array(20).fill(0));
    let credit = 0;
    for (const playback of wallets) {
      const story = storyOf(playback, drawing).map(({ headline }) => headline);
      expect(story.slice(0, -4).filter((headline) => !headline.startsWith('Payment 1/3 · '))).toEqual([]);
      expect(story.slice(-4, -1)).toEqual([1, 2, 3].map((number) => `One wallet: payment ${number} of 3`));
      if (!story.at(-1).startsWith('Missed')) credit += 1 / playback.wallet.payments[2].tied;
    }
    expect(credit / 20).toBeCloseTo(summary.estimators[estimator].wallet.at(-1).detection, 9);
  },
);

test('the game gives both results, and takes no second guess at what has been revealed', async () => {
  const { playbacks, drawing } = await replayOf({ policy: 'dandelion++' });
  const playback = playbacks.find(({ outcome }) => outcome.kind === 'missed');
  const { source } = playback.secret;
  const page = new PageState('view');
  page.draw(drawing);
  page.update({ phase: 'ready', hideTruth: true, shown: 0 });
  page.stage([playback]);
  page.obey({ kind: 'guess', node: source });
  page.obey({ kind: 'reveal' });
  expect(storyOf(playback, drawing, page.state).at(-1).headline).toBe('The room was right, the adversary wrong');
  page.stage([playback]);
  expect(() => page.obey({ kind: 'guess', node: source })).toThrow(/has been revealed/);
  expect(page.state.game).toEqual({ played: 1, room: 1, adversary: 0 });
});

test('a rate that overfills the queues gets a notice', async () => {
  const noticesAt = async (rate) => (await run({ ...small, policy: 'dandelion++', rate, out: scratch() })).notices;
  expect((await noticesAt(10)).join()).toContain('above the 7 transactions a second');
  expect((await noticesAt(7)).join()).not.toContain('transactions a second');
});

test('while an estimator reads on, the page says that it waits, and only then', async () => {
  const { playbacks, drawing } = await replayOf({});
  const saidWith = (estimator, reportsNeeded) => {
    const unanswered = { ...playbacks[0], guess: undefined, outcome: undefined, over: false, reportsNeeded };
    return storyOf(unanswered, drawing, { phase: 'ready', selection: { estimator } }).at(-2).text;
  };
  expect(saidWith('learned', undefined)).toContain('learned reads more than the first reports, so it waits');
  expect(saidWith('first-timestamp', playbacks[0].reportsNeeded)).not.toContain('waits');
});

test('an export says when it replaces a replay, and leaves any other file alone', async () => {
  const { record } = await replayOf({});
  const [file, notices] = [join(scratch(), 'talk.html'), []];
  const exported = () => exportRun(record, file, {}, { ...SILENT, notice: (text) => notices.push(text) });
  await exported();
  await exported();
  expect(notices).toEqual([expect.stringContaining('holds an earlier replay')]);
  writeFileSync(file, 'my slides');
  await expect(exported()).rejects.toThrow(/is no replay/);
  expect(readFileSync(file, 'utf8')).toBe('my slides');
});

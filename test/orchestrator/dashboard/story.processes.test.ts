import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, rowsOf, serve } from './helpers.js';
import { expectTrueStory, storyOf } from './story.js';

// Far too fast to keep time, which a story does not need.
const FLAGS = ['demo', '--topology', 'bitcoin:n=10,outbound=3', '--hosts', 1, '--out', 'talk'];
const isTold = ({ playback }) => playback?.over && playback.outcome;

// One driver tells a story live and from a record, and virtual time tries it on every pair. Here each policy meets two
// adversaries, and `reconnect`, whose short links are where sockets differ most from virtual time.
test('live, the stories of every policy and every adversary say only what the record shows', async () => {
  const demo = await serve([...FLAGS, '--speed', 100]);
  const page = connect(demo.url);
  const { choices } = (await page.until(({ state }) => state.phase === 'ready')).state;
  const adversaries = choices.adversaries.map(({ name }) => name);
  const told = [];
  for (const [place, { name: policy }] of choices.policies.entries()) {
    const inTurn = [2 * place, 2 * place + 1].map((turn) => adversaries[turn % adversaries.length]);
    for (const adversary of new Set([...inTurn, 'reconnect'])) {
      expect(await page.command({ kind: 'set', change: { policy, adversary } })).toEqual({});
      await page.until(({ state: { selection } }) => selection.adversary === adversary && selection.policy === policy);
      expect(await page.command({ kind: 'broadcast' })).toEqual({});
      const { playback, frames } = await page.until(isTold);
      told.push({ policy, adversary, playback, drawing: frames.findLast((frame) => frame.drawing).drawing });
    }
  }
  expect(new Set(told.map(({ adversary }) => adversary))).toEqual(new Set(adversaries));
  const records = (await demo.stop()).stdout.match(/(?<=^Record: ).*/gm);
  expect(records).toHaveLength(told.length);
  for (const [place, { policy, playback, drawing }] of told.entries()) {
    const record = join(demo.cwd, records[place]);
    expectTrueStory(playback, drawing, record, policy);
    expect(rowsOf(record, 'links').some(({ kind }) => kind === 'reconcile')).toBe(policy === 'erlay');
  }
});

test('ten payments from one wallet are sent from one node, and told in order, and scored once', async () => {
  const demo = await serve([...FLAGS, '--speed', 2, '--adversary', 'eavesdropper+spies:p=0.3']);
  const page = connect(demo.url);
  await page.until(({ state }) => state.phase === 'ready');
  await page.command({ kind: 'wallet' });
  const { playback, frames } = await page.until(
    (seen) => seen.playback?.wallet?.payments.length === 10 && isTold(seen),
  );
  await page.until(({ state }) => state.scores[0].laterPayments === 9 && state.scores[0].transactions === 1);
  expect(frames.find((frame) => frame.stage?.playbacks[0]).stage.playbacks[0].wallet).toEqual({
    size: 10,
    payments: [],
  });
  await demo.stop();
  const record = join(demo.cwd, 'talk/1-diffusion');
  const sources = rowsOf(record, 'truth').map(({ source }) => source);
  expect(sources).toEqual(Array(10).fill(String(playback.secret.source)));
  expect(rowsOf(record, 'spies').map(({ node }) => Number(node))).toEqual(Array(10).fill(playback.spies).flat());
  const firsts = sources.map(
    (_, tx) =>
      rowsOf(record, 'observations').find((row) => row.tx === String(tx) && !playback.spies.includes(Number(row.node)))
        .node,
  );
  const alone = firsts.filter((node) => node === sources[0]).length;
  const story = storyOf(playback, frames.findLast((frame) => frame.drawing).drawing);
  expect(
    story.slice(-11, -1).map(({ text }) => /payment (\d+) of 10\. Alone, it points to node (\d+)/.exec(text)?.slice(1)),
  ).toEqual(firsts.map((node, tx) => [String(tx + 1), node]));
  expect(story.at(-1).text).toContain(`at node ${sources[0]}. Taken one at a time, ${alone} of its payments named`);
});

test('a watched run counts what it has sent before any of that is scored', async () => {
  const slow = ['--policy', 'diffusion:mean=1h', '--speed', 1, '--rate', 20];
  const watched = await serve(['run', '--watch', '--topology', 'regular:n=8,d=3', '--hosts', 1, ...slow]);
  const { state } = await connect(watched.url).until((seen) => seen.state.scores[0]?.awaited > 0);
  expect(state.scores[0].transactions).toBe(0);
  await watched.stop();
});

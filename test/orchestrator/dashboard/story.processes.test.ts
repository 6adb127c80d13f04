import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, rowsOf, serve } from './helpers.js';
import { expectTrueStory, storyOf } from './story.js';

// Far too fast to keep time, which a story does not need.
const FLAGS = ['demo', '--topology', 'bitcoin:n=10,outbound=3', '--hosts', 1, '--out', 'talk'];
const isTold = ({ playback }) => playback?.over && playback.outcome;

test('live, the story of every policy against every adversary says only what the record shows', async () => {
  const demo = await serve([...FLAGS, '--speed', 100]);
  const page = connect(demo.url);
  const { choices } = (await page.until(({ state }) => state.phase === 'ready')).state;
  const { drawing } = page.seen.frames.findLast((frame) => frame.drawing);
  const told = [];
  for (const { name: policy } of choices.policies) {
    for (const { name: adversary } of choices.adversaries) {
      expect(await page.command({ kind: 'set', change: { policy, adversary } })).toEqual({});
      await page.until(({ state, playback }) => state.selection.adversary === adversary && !playback);
      expect(await page.command({ kind: 'broadcast' })).toEqual({});
      told.push({ policy, playback: (await page.until(isTold)).playback });
    }
  }
  const records = (await demo.stop()).stdout.match(/(?<=^Record: ).*/gm);
  expect(records).toHaveLength(told.length);
  for (const [place, { policy, playback }] of told.entries()) {
    const record = join(demo.cwd, records[place]);
    expectTrueStory(playback, drawing, record, policy);
    expect(rowsOf(record, 'links').some(({ kind }) => kind === 'reconcile')).toBe(policy === 'erlay');
  }
}, 600_000);

test('ten payments from one wallet are sent from one node, and told one after another', async () => {
  const demo = await serve([...FLAGS, '--speed', 2]);
  const page = connect(demo.url);
  await page.until(({ state }) => state.phase === 'ready');
  await page.command({ kind: 'wallet' });
  const { playback, frames } = await page.until(
    (seen) => seen.playback?.wallet?.payments.length === 10 && isTold(seen),
  );
  await page.until(({ state }) => state.scores[0].transactions === 10);
  await demo.stop();
  const record = join(demo.cwd, 'talk/1-diffusion');
  const sources = rowsOf(record, 'truth').map(({ source }) => source);
  expect(sources).toEqual(Array(10).fill(String(playback.secret.source)));
  const firsts = sources.map((_, tx) => rowsOf(record, 'observations').find((row) => row.tx === String(tx)).node);
  const alone = firsts.filter((node) => node === sources[0]).length;
  const story = storyOf(playback, frames.findLast((frame) => frame.drawing).drawing);
  expect(story.at(-2).headline).toBe('One wallet: payment 9 of 10');
  expect(story.at(-1).text).toContain(`at node ${sources[0]}. Taken one at a time, ${alone} of its payments named`);
});

test('a watched run counts what it has sent before any of that is scored', async () => {
  const slow = ['--policy', 'diffusion:mean=1h', '--speed', 1, '--rate', 20];
  const watched = await serve(['run', '--watch', '--topology', 'regular:n=8,d=3', '--hosts', 1, ...slow]);
  const { state } = await connect(watched.url).until((seen) => seen.state.scores[0]?.awaited > 0);
  expect(state.scores[0].transactions).toBe(0);
  await watched.stop();
});

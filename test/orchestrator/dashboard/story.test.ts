import { expect, test } from 'vitest';
import { builtInPolicies } from '../../../node/policies/index.js';
import { CaseFinder } from '../../../orchestrator/dashboard/case-finder.js';
import { PageState } from '../../../orchestrator/dashboard/page-state.js';
import { endingOf, openingPlayback } from '../../../orchestrator/dashboard/playback.js';
import { scheduleOf } from '../../../orchestrator/dashboard/schedule.js';
import { firstReports } from '../../../orchestrator/dashboard/web/evidence.js';
import { narrate } from '../../../orchestrator/dashboard/web/narration.js';
import { run } from '../../../orchestrator/index.js';
import { openStoredRun } from '../../../orchestrator/record/open.js';
import { adversaryExamples } from '../../../supernode/adversaries/index.js';
import { VIA_STEM } from '../../../supernode/observation.js';
import { scratch } from '../../cli.js';

const TRANSACTIONS = 3;
const STATE = { phase: 'ready', selection: { estimator: 'first-timestamp' } };
const small = { runtime: 'virtual', topology: 'bitcoin:n=20,outbound=3', transactions: TRANSACTIONS, threads: 1 };

/** Each transaction of a run, with a guess at the node that was heard first. */
async function playbacksOf(policy, adversary) {
  const record = await openStoredRun((await run({ ...small, policy, adversary, out: scratch() })).run);
  const [finder, playbacks] = [new CaseFinder(record), []];
  for (let tx = 0; tx < TRANSACTIONS; tx++) {
    const found = await finder.find(tx);
    const playback = {
      ...openingPlayback(record.experiment, { ...found.sighting, source: 0 }),
      ...endingOf(record.experiment, found, found.hops),
    };
    const [first] = firstReports(playback, playback.reports);
    if (!first) continue;
    const guess = { suspects: [{ node: first.node }], tied: 1, timeMs: first.timeMs, byFirstReport: true };
    const outcome = first.node === found.truth.source ? { kind: 'caught' } : { kind: 'missed', hops: null };
    playbacks.push({ ...playback, guess, outcome, first });
  }
  const { labels, dialers, listeners, supernodeLinks } = record.experiment.population;
  return { playbacks, drawing: { labels, dialers, listeners, supernodeLinks, unreachable: [] } };
}

function storyOf(playback, drawing, state = STATE) {
  const { events } = scheduleOf(playback);
  const moments = events.map((_, place) => ({ playback, past: events.slice(0, place + 1) }));
  return [...moments, { playback, past: events, guessed: true, decided: true }].map((moment) => {
    const { headline, explanation } = narrate(state, moment, drawing);
    return { headline, text: `${headline}. ${explanation}`.replace(/[\u2068\u2069]/g, '').replaceAll('\u00a0', ' ') };
  });
}

test.each(builtInPolicies.map(({ name }) => name))(
  'the story of %s says only what the record shows',
  async (policy) => {
    let told = 0;
    for (const adversary of adversaryExamples) {
      const { playbacks, drawing } = await playbacksOf(policy, adversary);
      for (const playback of playbacks) {
        const { secret, first, outcome } = playback;
        const story = storyOf(playback, drawing);
        const [headlines, last] = [story.map(({ headline }) => headline).join('\n'), story.at(-1).text];
        const hasStem = secret.hops.some(({ stem, from }) => stem && from >= 0);
        if (!hasStem) expect(headlines, adversary).not.toMatch(/stem/);
        if (policy === 'private-broadcast') {
          expect(headlines, adversary).toMatch(/hands it to \d stranger/);
          expect(headlines).not.toMatch(/spreads from/);
        } else expect(headlines + last, adversary).not.toMatch(/stranger|privately/);
        expect(last).toMatch(outcome.kind === 'caught' ? /^Caught/ : /^Missed/);
        expect(last).toContain(`node ${drawing.labels[secret.source]}`);
        expect(last).toContain(`node ${drawing.labels[first.node]}`);
        expect(last, adversary).not.toContain('does not keep');
        expect(/to a spy|met a spy/.test(last), last).toBe(first.via === VIA_STEM);
        told++;
      }
    }
    expect(told).toBeGreaterThan(adversaryExamples.length);
  },
);

test('the game gives both results, and takes no second guess at what has been revealed', async () => {
  const { playbacks, drawing } = await playbacksOf('dandelion++', 'eavesdropper');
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
  expect(await noticesAt(7)).toEqual([]);
});

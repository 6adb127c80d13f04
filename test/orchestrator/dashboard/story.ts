import { expect } from 'vitest';
import { scheduleOf } from '../../../orchestrator/dashboard/schedule.js';
import { narrate } from '../../../orchestrator/dashboard/web/narration.js';
import { plain, rowsOf } from './helpers.js';

const STATE = { phase: 'ready', selection: { estimator: 'first-timestamp' } };

/** What the page says after each event, at the outcome, and after each payment of a wallet. */
export function storyOf(playback, drawing, state = STATE) {
  const { events, paymentsAtMs } = scheduleOf(playback);
  const moments = events.map((_, place) => ({ playback, past: events.slice(0, place + 1) }));
  const outcome = { playback, past: events, guessed: true, decided: true };
  return [...moments, outcome, ...paymentsAtMs.map((_, place) => ({ ...outcome, payments: place + 1 }))].map(
    (moment) => {
      const { headline, explanation } = narrate(state, moment, drawing);
      return { headline, text: plain(`${headline}. ${explanation}`) };
    },
  );
}

/** Holds the story of a playback under first timestamp against the tables of its record. */
export function expectTrueStory(playback, drawing, record, policy) {
  const rows = (table) => rowsOf(record, table).filter(({ tx }) => tx === String(playback.tx));
  const [{ source }] = rows('truth');
  const story = storyOf(playback, drawing);
  const [headlines, last] = [story.map(({ headline }) => headline).join('\n'), story.at(-1).text];
  const where = `${policy} against ${playback.adversary.spec}: ${last}`;
  const hops = rows('truth-spread');
  if (!hops.some(({ stem, from }) => stem === '1' && from !== '')) expect(headlines, where).not.toMatch(/stem/);
  if (policy === 'private-broadcast') {
    expect(headlines, where).toMatch(/hands it to \d stranger/);
    expect(headlines, where).not.toMatch(/spreads from/);
  } else expect(headlines + last, where).not.toMatch(/stranger|privately/);

  const reconciling = rowsOf(record, 'links').filter(({ kind }) => kind === 'reconcile');
  const rounds = story.flatMap(({ text }) => [/node (\d+) asked node (\d+) for a sketch/.exec(text)?.slice(1).join()]);
  const crossed = reconciling.filter((link) =>
    hops.some(({ node, from }) => [link.dialer, link.listener].sort().join() === [node, from].sort().join()),
  );
  expect(new Set(rounds.filter(Boolean)), where).toEqual(
    new Set(policy === 'erlay' ? crossed.map(({ dialer, listener }) => `${dialer},${listener}`) : []),
  );

  const heard = rows('observations').filter(({ node }) => !playback.spies.includes(Number(node)));
  if (heard.length === 0) return expect(last, where).toMatch(/^Missed: no suspect/);
  const [first] = heard;
  const named = playback.guess.suspects.filter((suspect) => suspect.named).map(({ node }) => String(node));
  expect(named, where).toContain(first.node);
  expect(last, where).toMatch(!named.includes(source) ? /^Missed/ : named.length > 1 ? /^Narrowed/ : /^Caught/);
  if (named.length > 1) return;
  expect(last, where).toContain(`node ${source}`);
  expect(last, where).toContain(`node ${first.node}`);
  expect(last, where).not.toContain('does not keep');
  expect(/stem (led straight|met)|sent its stem/.test(last), where).toBe(first.via === 'stem');
  expect(last, where).not.toMatch(first.spy === '' ? /\bspy\b/ : /supernode/);
  if (first.link_age_ms === '') expect(last, where).not.toMatch(/new link|had opened/);
  else if (!/stem|privately/.test(last)) expect(last, where).toMatch(/new link|had opened/);
}

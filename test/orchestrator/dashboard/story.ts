import { expect } from 'vitest';
import { schedulesOf } from '../../../orchestrator/dashboard/schedule.js';
import { stemOf, trailOf } from '../../../orchestrator/dashboard/web/evidence.js';
import { narrate } from '../../../orchestrator/dashboard/web/narration.js';
import { plain, rowsOf } from './helpers.js';

const STATE = { phase: 'ready', selection: { estimator: 'first-timestamp' } };

/** What the page says as it opens, after each event, at the outcome, and after each payment of a wallet. */
export function storyOf(playback, drawing, state = STATE) {
  const { events, paymentsAtMs } = schedulesOf([playback])[0];
  const moments = [0, ...events].map((_, count) => ({ playback, past: events.slice(0, count) }));
  const outcome = { playback, past: events, guessed: true, decided: true, finished: true };
  return [...moments, outcome, ...paymentsAtMs.map((_, place) => ({ ...outcome, payments: place + 1 }))].map(
    (moment) => {
      const { headline, explanation } = narrate(state, moment, drawing);
      return { headline, text: plain(`${headline}. ${explanation}`) };
    },
  );
}

const tables = new Map();

/** Hundreds of transactions are checked against one record. */
function tableOf(record, table) {
  const key = `${record}/${table}`;
  if (!tables.has(key)) tables.set(key, rowsOf(record, table));
  return tables.get(key);
}

/** The arrows must be hops of the record that lead, each after the last, from the sender to the node heard first. */
function expectTrueRoute(playback, hops, source, first, last, where) {
  const { route, stranger } = trailOf(playback);
  const places = route.map((hop) => playback.secret.hops.indexOf(hop));
  const links = places.map((place) => hops[place]);
  const start = String(stranger ?? source);
  expect([start, ...links.map(({ node }) => node)], where).toEqual([...links.map(({ from }) => from), first.node]);
  expect(places, where).toEqual(places.toSorted((a, b) => a - b));
  const stem = links.filter((link) => link.stem === '1');
  expect(links.slice(0, stem.length), where).toEqual(stem);
  const end = stem.at(-1)?.node ?? start;
  // Whoever the flood is traced back to must have taken it into its mempool from no peer.
  if (first.via === 'stem') expect(stem, where).toEqual(links);
  else expect(hops.find(({ node, stem }) => node === end && stem === '0').from, where).toBe('');
  // No built-in stem branches, so a hop's number is its place among the stem's hops.
  const wholeStem = hops.filter(({ stem, from }) => stem === '1' && from !== '');
  expect(wholeStem.slice(0, stem.length), where).toEqual(stem);
  expect(Math.max(0, ...stemOf(playback.secret.hops).values()), where).toBe(wholeStem.length);

  const claims = [
    [/It went (\d+) hops?\b.* to node (\d+),/, [links.length, first.node]],
    [/carried it (\d+) hops? to node (\d+), which spread/, [stem.length, end]],
    [/but node (\d+), the (\d+)\w\w on it, spread/, [end, stem.length]],
    [/on its (\d+)\w\w hop. The adversary can only blame node (\d+)/, [stem.length + 1, first.node]],
    [/(?:After|back to the sender after) (\d+) hops/, [stem.length]],
    [/privately to node (\d+),/, [end]],
  ];
  for (const [pattern, values] of claims) {
    const said = pattern.exec(last)?.slice(1);
    if (said) expect(said, where).toEqual(values.map(String));
  }
  if (/sender spread it itself|back to the sender/.test(last)) expect(end, where).toBe(source);
  if (/led straight/.test(last)) expect(links, where).toEqual([]);
  expect(/a stem hid/.test(last), where).toBe(first.node !== source && stem.length > 0 && end !== source);
}

/** Holds the story of a playback under first timestamp against the tables of its record. */
export function expectTrueStory(playback, drawing, record, policy) {
  const rows = (table) => tableOf(record, table).filter(({ tx }) => tx === String(playback.tx));
  const [{ source }] = rows('truth');
  // The tables give every node by its number, a Sybil too.
  const story = storyOf(playback, { ...drawing, labels: drawing.labels.map((_, node) => String(node)) });
  const [headlines, last] = [story.map(({ headline }) => headline).join('\n'), story.at(-1).text];
  const where = `${policy} against ${playback.adversary.spec}: ${last}`;
  const hops = rows('truth-spread');
  if (!hops.some(({ stem, from }) => stem === '1' && from !== '')) expect(headlines, where).not.toMatch(/stem/);
  const spreader = hops.find(({ stem }) => stem === '0')?.node;
  for (const [, node] of headlines.matchAll(/(?:It spreads from|The stem ends, and) node (\d+)/g))
    expect(node, where).toBe(spreader);
  expect(story[0].headline, where).toBe(`Sent from node ${source}`);
  if (policy === 'private-broadcast') {
    expect(headlines, where).toMatch(/hands it to \d stranger/);
    expect(headlines, where).not.toMatch(/spreads from/);
  } else expect(headlines + last, where).not.toMatch(/stranger|privately/);

  const reconciling = tableOf(record, 'links').filter(({ kind }) => kind === 'reconcile');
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
  expectTrueRoute(playback, hops, source, first, last, where);
  const hasSpyAsPeer = tableOf(record, 'links').some(
    ({ dialer, listener }) =>
      [dialer, listener].includes(source) && [dialer, listener].some((node) => playback.spies.includes(Number(node))),
  );
  if (/could not be heard/.test(last)) expect(hasSpyAsPeer, where).toBe(false);
  if (/before the sender did/.test(last)) expect(hasSpyAsPeer || 'supernode' in playback.adversary, where).toBe(true);
  expect(/stem (led straight|met)|sent its stem|went from there/.test(last), where).toBe(first.via === 'stem');
  expect(last, where).not.toMatch(first.spy === '' ? /\bspy\b/ : /supernode/);
  if (!first.link_age_ms) expect(last, where).not.toMatch(/new link|had opened/);
  else if (!/stem|privately/.test(last)) expect(last, where).toMatch(/new link|had opened/);
}

// From a confirmed difference to what an audit says of it. Every figure is from the fresh transactions alone.

import { EVER } from '../../../supernode/signs/measures.js';
import { percent } from '../../support/numbers.js';
import { departuresOf, LISTENER, USUAL } from '../peers/grammar.js';
import type { Setting } from '../peers/play.js';
import type { Finding } from '../result.js';
import type { Confirmed } from '../search/inquiry.js';
import { ABSENT, ARRIVED, type Contrast, kindOf, OWN, RELAYED } from '../signs/effects.js';
import { beyondAdversaryOf } from './reach.js';
import { axisOf, retold, setupText, timeText } from './sentence.js';
import { Shares } from './shares.js';
import { transcriptsOf } from './transcript.js';

/** A sign that applies to fewer of the transactions says so. */
const MOST = 0.8;
const LATE_MS = 30_000;
/** An estimator reads the signs of one transaction at a time. */
const OF_OTHERS = 'a sign on other transactions';
const MARKS_SENDER = 'The difference is gone on a node that has sent nothing of its own, so it marks a sender.';

/** Per set of origins: its name in a plot, after "the" in a sentence, and after "that". */
const NAMES: Readonly<Record<string, readonly [label: string, the: string, that: string]>> = {
  [OWN]: ['own', "node's own transactions", 'are its own'],
  [RELAYED]: ['relayed', 'transactions that the node relays', 'it relays'],
  [ABSENT]: ['absent', 'transactions that the node lacks', 'the node lacks'],
  [String(ARRIVED)]: ['arrived', 'transactions', 'have arrived'],
};

/** A stranger's act goes to this node, and the transaction is this node's or another's. */
function namesOf({ conditions }: Shares, origins: readonly number[]): (typeof NAMES)[string] {
  const isOthers = conditions.broadcast === 'suspect' && String(origins) === String(RELAYED);
  return isOthers
    ? ["another node's", 'transactions of other nodes', 'another node broadcasts']
    : NAMES[String(origins)];
}

export function findingOf(
  { cell, trial, p, besides, marksSender }: Confirmed,
  contrasts: readonly Contrast[],
  setting: Setting,
  adversary: string,
): Finding {
  const shares = new Shares(cell, trial, contrasts);
  const kind = kindOf(shares.contrast);
  const subject = setupText(trial.setup, setting.tickMs);
  const sentences = [
    ...sentencesOf(shares, `${subject[0].toUpperCase()}${subject.slice(1)}`),
    ...(marksSender ? [MARKS_SENDER] : []),
    ...(besides ? sentencesOf(new Shares(besides, trial, contrasts), 'The same peer') : []),
  ];
  return {
    kind,
    sentence: retold(sentences.join(' '), shares.conditions),
    adversary,
    habit: departuresOf(trial.setup.habit, LISTENER),
    conditions: {
      ...(needsLongWatch(shares) && { watch: 'hours' }),
      ...departuresOf(trial.setup.conditions, USUAL),
    },
    sign: cell.sign,
    singlesOutOwn: kind === 'sender' || (kind === 'change' && shares.singlesOutOwn(0)),
    exposesOwn: marksSender || (kind === 'change' && shares.singlesOutOwnAnew()),
    beatsListening: kind === 'change' && !shares.story && shares.beatsListening(),
    beyondAdversary: [...beyondAdversaryOf(trial.setup, cell.sign), ...(marksSender ? [OF_OTHERS] : [])],
    transactions: trial.watches.reduce((sum, { origins }) => sum + origins.length, 0),
    p,
    transcripts: transcriptsOf(shares, setting),
    plot: plotOf(shares),
  };
}

function quantity(share: number): string {
  return share === 1 ? 'all' : share === 0 || Number.isNaN(share) ? 'none' : percent(share, 0);
}

function sentencesOf(shares: Shares, subject: string): string[] {
  const { predicate, groups, contrast } = shares;
  const [first, second] = groups.map((origins) => quantity(shares.holding(0, origins)));
  const which =
    groups.length > 1 && groups[0] === ARRIVED ? 'transactions that have just arrived' : namesOf(shares, groups[0])[1];
  const { verb, joint, tail } = predicate;
  const other = second
    ? `, and ${joint} ${second}${second.includes('%') ? ' of those' : ''} that ${namesOf(shares, groups[1])[2]}`
    : '';
  // After a noun with a clause of its own, the tail would seem to belong to that clause.
  const [early, late] = tail && which.includes(' that ') ? [`,${tail},`, ''] : ['', tail];
  const sentence = `${subject} ${verb}${early} ${joint} ${first}${first === 'all' ? '' : ' of'} the ${which}${late}${other}.`;
  return [sentence, contrast !== 'sender' && rivalText(shares), latenessText(shares), partText(shares)].filter(
    (each) => each !== false,
  );
}

/** What the figures are to be read against. */
function rivalText(shares: Shares): string {
  const { contrast, trial, cell, groups } = shares;
  if (contrast === 'order') return 'By chance it would be half.';
  if (kindOf(contrast) === 'arrival') {
    const heard = trial.watches.reduce((sum, { listening }) => sum + (listening?.[cell.cut][0] ?? 0), 0);
    return `A peer that only listens has heard of ${quantity(heard / trial.watches.length)} by then.`;
  }
  const [own, relayed] = groups.map((origins) => quantity(shares.holding(1, origins)));
  const alike = { none: 'neither', all: 'both' }[own] ?? `${own} of each`;
  const both = own === relayed ? alike : `${own} of its own and ${relayed} of the others`;
  return `Under the baseline that holds for ${relayed ? both : own}.`;
}

/** Of a sign that is a time: the last cut by which fewer than this share of its messages have come, on either server. */
function timeOfShare({ cuts, counts, groups }: Shares, share: number): number {
  const comeBy = (cut: number): number => counts.reduce((sum, side) => sum + side.below(groups[0], cut), 0);
  const ever = cuts.at(-1) === EVER ? comeBy(cuts.length - 1) : 0;
  return (ever > 0 && cuts.findLast((_, cut) => comeBy(cut) <= share * ever)) || 0;
}

/** Whether a message has come within a minute shows in that minute, however late it comes otherwise. */
function needsLongWatch(shares: Shares): boolean {
  return shares.cuts[shares.cell.cut] > 2 * LATE_MS && timeOfShare(shares, 0.5) >= 2 * LATE_MS;
}

/** A message that comes on one side only is best known by when it comes. */
function latenessText(shares: Shares): string | false {
  if (shares.trial.setup.habit.act !== 'listen' || shares.cuts[shares.cell.cut] !== EVER) return false;
  const [earliestMs, medianMs] = [timeOfShare(shares, 0), timeOfShare(shares, 0.5)];
  if (medianMs >= LATE_MS) return `Most come more than ${timeText(medianMs)} after the arrival.`;
  return earliestMs >= 1000 && `None comes within ${timeText(earliestMs)} of the arrival.`;
}

function partText({ trial, counts, groups }: Shares): string | false {
  const origins = groups.flat();
  const watched = trial.watches.reduce(
    (sum, watch) => sum + watch.origins.filter((origin) => origins.includes(origin)).length,
    0,
  );
  const counted = groups.reduce((sum, group) => sum + counts[0].total(group), 0);
  return counted < MOST * watched && 'This counts only the transactions for which it can be seen.';
}

function plotOf(shares: Shares): Finding['plot'] {
  const { cuts, cell, counts, groups, predicate } = shares;
  const series = counts
    .flatMap((_, side) => groups.map((origins) => ({ side, origins })))
    .filter(({ side, origins }) => counts[side].total(origins) > 0);
  const curvesOf = (sharesOf: (side: number, origins: readonly number[]) => number[]): Finding['plot']['curves'] =>
    series.map(({ side, origins }) => {
      const names = [
        counts.length > 1 && ['policy', 'baseline'][side],
        (groups.length > 1 || counts.length === 1) && namesOf(shares, origins)[0],
      ];
      return { label: names.filter(Boolean).join(', '), shares: sharesOf(side, origins) };
    });
  if (cuts.length === 1) {
    const title = `How often the peer ${predicate.verb}${predicate.tail}`;
    const curves = curvesOf((side, origins) => [shares.holding(side, origins)]);
    if (shares.contrast === 'order') curves.push({ label: 'by chance', shares: [0.5] });
    return { title, axis: '', values: [''], curves };
  }
  // The cuts at either end at which nothing moves would only crowd the axis.
  const moves = [...cuts.keys()].filter(
    (cut) =>
      cut === cell.cut ||
      series.some(
        ({ side, origins }) => shares.below(side, origins, cut) !== (cut && shares.below(side, origins, cut - 1)),
      ),
  );
  const shown = [...cuts.keys()].filter((cut) => cut >= moves[0] - 1 && cut <= (moves.at(-1) as number) + 1);
  const { axis, valueText } = axisOf(cell.sign, shares.story?.relative);
  return {
    title: 'The share of transactions at or below each value',
    axis: retold(axis, shares.conditions),
    values: shown.map((cut) => valueText(cuts[cut])),
    curves: curvesOf((side, origins) => shown.map((cut) => shares.below(side, origins, cut))),
  };
}

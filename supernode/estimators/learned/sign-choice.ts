// Which of an audit's signs set sources apart in the pilot's spreads. There are hundreds, and a model reads a few.
import type { Random } from '../../../node/random/random.js';
import { STEM_OFFER } from '../../content.js';
import type { Knowledge, LabelledObservation } from '../../estimator.js';
import { areAkin, EVER, FOLLOWING, NAMING, partsOf, type Sign } from '../../signs/measures.js';
import { type Channel, NodeSigns, type Stream } from './node-signs.js';
import { showsMoreThanTimes } from './wire-features.js';

export const MOST_SIGNS = 6;
/** A sign is measured at the source, and at so many other nodes of each spread. */
const OTHERS = 8;
/** In nats: what a sign must say of the source in each spread, and in all together so as not to be chance. */
const LEAST = { each: 0.05, all: 10 };
/** Of two signs that say as much, the plainer holds better outside the simulation. */
const OBSCURITY_COST = 0.1;
/** A daemon may say anything, so only the commonest streams are measured. */
const MOST_STREAMS = 24;
/** When these first come is a report, which the other features read. */
const REPORTED = ['inv', 'tx', STEM_OFFER, 'dandeliontx', 'proxytx'];

export interface ChosenSign {
  readonly channel: Channel;
  readonly sign: Sign;
  readonly cut: number;
  /** The shares of the sources and of other nodes at which its value is at or below the cut. Neither is 0 or 1. */
  readonly sources: number;
  readonly others: number;
}

export interface SignChoice {
  /** The most telling first. */
  readonly signs: ChosenSign[];
  /** What that one says of the source, in nats a spread. */
  readonly nats: number;
}

/** A sign's values at sources, and at other nodes. */
type Values = readonly [number[], number[]];

export function chooseSigns(knowledge: Knowledge, pilot: readonly LabelledObservation[], random: Random): SignChoice {
  const isRich = pilot.some(({ observation }) => showsMoreThanTimes(observation.messages));
  const isWanted = (command: string): boolean => isRich || knowledge.furtherLinks > 0 || !REPORTED.includes(command);
  const spreads = pilot.map(({ observation, source }) => ({
    signs: new NodeSigns(knowledge, observation, isWanted),
    nodes: [source, ...othersIn(observation, source, random)],
  }));
  const rated = streamsIn(spreads.map(({ signs }) => signs)).flatMap(({ channel, command, isNaming }) => {
    const isReported = (channel === 'listening' || channel === 'spies') && REPORTED.includes(command);
    const names = Object.keys(isNaming ? NAMING : FOLLOWING).filter((name) => !(isReported && name === 'first'));
    const signs = names.map((name) => `${name} ${command}`);
    const values = signs.map((): Values => [[], []]);
    for (const spread of spreads) addValues(values, signs, spread.signs, { channel, command, isNaming }, spread.nodes);
    return signs.flatMap((sign, at) => {
      const best = bestCut(values[at]);
      const nats = (best.nats * values[at][0].length) / pilot.length;
      const worth = nats / (1 + OBSCURITY_COST * partsOf(sign).measure.obscurity);
      return nats >= Math.max(LEAST.each, LEAST.all / pilot.length) ? { ...best, channel, sign, nats, worth } : [];
    });
  });
  const kept = rated
    .sort((a, b) => b.worth - a.worth)
    .filter(
      (own, at) => !rated.slice(0, at).some(({ channel, sign }) => channel === own.channel && areAkin(sign, own.sign)),
    )
    .slice(0, MOST_SIGNS);
  return {
    signs: kept.map(({ channel, sign, cut, sources, others }) => ({ channel, sign, cut, sources, others })),
    nats: kept[0]?.nats ?? 0,
  };
}

function othersIn({ graph, spies }: LabelledObservation['observation'], source: number, random: Random): number[] {
  const drawn = Array.from({ length: OTHERS }, () => random.integer(graph.size));
  return [...new Set(drawn)].filter((node) => node !== source && !spies?.includes(node));
}

/** The commonest first. A node asks and answers a spy as the spy's own announcements lead it to, so those say little. */
function streamsIn(spreads: readonly NodeSigns[]): Omit<Stream, 'byNode'>[] {
  const counts = new Map<string, { stream: Stream; count: number }>();
  for (const stream of spreads.flatMap(({ streams }) => [...streams])) {
    const { channel, command, isNaming } = stream;
    if (channel === 'spies' && ['getdata', 'notfound', 'tx'].includes(command)) continue;
    const key = [channel, isNaming, command].join('/');
    counts.set(key, { stream, count: (counts.get(key)?.count ?? 0) + 1 });
  }
  const sorted = [...counts.values()].sort((a, b) => b.count - a.count);
  return sorted.slice(0, MOST_STREAMS).map(({ stream }) => stream);
}

/** The first of `nodes` is the source. */
function addValues(
  values: readonly Values[],
  signs: readonly Sign[],
  spread: NodeSigns,
  stream: Omit<Stream, 'byNode'>,
  nodes: readonly number[],
): void {
  for (const [place, node] of nodes.entries()) {
    for (const [at, value] of spread.valuesAt(stream, signs, node).entries())
      if (!Number.isNaN(value)) values[at][Number(place > 0)].push(value);
  }
}

/** The cut that parts the sources from the others best, by the divergence of their shares. */
function bestCut(values: Values): Omit<ChosenSign, 'channel' | 'sign'> & { nats: number } {
  const [own, other] = values.map((each) => Float64Array.from(each).sort());
  let best = { cut: 0, sources: 0.5, others: 0.5, nats: 0 };
  if (own.length === 0 || other.length === 0) return best;
  for (let [below, otherBelow] = [0, 0]; ; ) {
    const value = Math.min(own[below] ?? Infinity, other[otherBelow] ?? Infinity);
    while (own[below] === value) below++;
    while (other[otherBelow] === value) otherBelow++;
    if (below === own.length && otherBelow === other.length) return best;
    // Each share is drawn a little toward that of all nodes, so that a few values prove little.
    const pooled = (below + otherBelow) / (own.length + other.length);
    const [sources, others] = [(below + pooled) / (own.length + 1), (otherBelow + pooled) / (other.length + 1)];
    const nats = divergence(sources, pooled) + (other.length / own.length) * divergence(others, pooled);
    if (nats <= best.nats) continue;
    const next = Math.min(own[below] ?? Infinity, other[otherBelow] ?? Infinity);
    best = { cut: Math.max(-EVER, Math.min(EVER, value / 2 + next / 2 || 0)), sources, others, nats };
  }
}

function divergence(share: number, from: number): number {
  return share * Math.log(share / from) + (1 - share) * Math.log((1 - share) / (1 - from));
}

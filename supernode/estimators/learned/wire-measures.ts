// What batches and short links say of a node when they are set against other nodes' and other transactions' times. An
// audit, which sees one node, has no such signs.
import { type Messages, NO_PROOF, VIA_INV } from '../../observation.js';

/** So many transactions on each side of this one in a batch count as its neighbours. */
const NEIGHBOURS = 3;

/** What is known of one observation as a whole, which the measure of a single message may need. */
export interface Context {
  readonly messages: Messages;
  readonly scaleMs: number;
  /** Per other transaction, by its start: the share of the batches with both in which it comes after this one. */
  readonly sharesAfter: ReadonlyMap<number, number>;
  /** Per message, when its sender first showed the transaction, and whether it had on the same link before. */
  readonly firstMs: Float64Array;
  readonly isRepeat: Uint8Array;
}

export interface Measure {
  /** How the values of one node's messages are joined. */
  readonly joined: 'mean' | 'sum' | 'least' | 'most';
  /** `NaN` for a message that it does not apply to. */
  of(at: number, context: Context): number;
}

const NONE = Number.NaN;

/** A batch counts starts from the observed transaction's, which is therefore 0. */
function placeIn(batch: readonly number[]): number {
  return batch.indexOf(0);
}

export function sharesAfterIn(batches: readonly (readonly number[])[]): Map<number, number> {
  const counts = new Map<number, { after: number; all: number }>();
  for (const batch of batches) {
    const own = placeIn(batch);
    for (let place = 0; place < batch.length; place++) {
      if (place === own || Number.isNaN(batch[place])) continue;
      const count = counts.get(batch[place]) ?? { after: 0, all: 0 };
      if (count.all === 0) counts.set(batch[place], count);
      count.after += Number(place > own);
      count.all++;
    }
  }
  return new Map([...counts].map(([startMs, { after, all }]) => [startMs, after / all]));
}

/** The sum of `term` over the others in the message's batch. `offset` is negative for those that come before. */
function overBatch(term: (startMs: number, offset: number, context: Context) => number, asMean = false): Measure['of'] {
  return (at, context) => {
    const batch = context.messages.batches[at];
    if (!batch) return NONE;
    const own = placeIn(batch);
    let [sum, count] = [0, 0];
    for (let place = 0; place < batch.length; place++) {
      const value = place === own || Number.isNaN(batch[place]) ? NONE : term(batch[place], place - own, context);
      if (Number.isNaN(value)) continue;
      sum += value;
      count++;
    }
    return asMean ? sum / count : sum;
  };
}

/** How much further ahead of another transaction this one stands than it does at other nodes. */
const lead = (startMs: number, offset: number, { sharesAfter }: Context): number =>
  Number(offset > 0) - (sharesAfter.get(startMs) as number);

/** Only for announcements, and only where transactions meet. */
function ofFlush(measure: Measure['of']): Measure['of'] {
  return (at, context) => (context.messages.via[at] === VIA_INV ? measure(at, context) : NONE);
}

/** Only for what shows the transaction on a link that the supernode opened during the run. */
function ofNewLink(measure: Measure['of']): Measure['of'] {
  return (at, context) => {
    const { linkAgesMs, via } = context.messages;
    return Number.isFinite(linkAgesMs[at]) && via[at] !== NO_PROOF ? measure(at, context) : NONE;
  };
}

const sizeOf = (at: number, { messages }: Context): number => messages.batches[at]?.length ?? messages.sizes[at];
const openedMs = (at: number, { messages }: Context): number => messages.timesMs[at] - messages.linkAgesMs[at];

function sharedPlace(at: number, { messages }: Context): number {
  const batch = messages.batches[at];
  return batch ? placeIn(batch) / (batch.length - 1) : messages.places[at] / (messages.sizes[at] - 1);
}

/** A model holds a weight for each, by its place. Add to the end, and raise the model's version. */
export const MEASURES: readonly Measure[] = [
  { joined: 'mean', of: ofFlush(sharedPlace) },
  { joined: 'mean', of: ofFlush(overBatch(lead)) },
  { joined: 'mean', of: ofFlush(overBatch(lead, true)) },
  // When its neighbours were sent, and how many stand on the other side of it than their age would have them.
  {
    joined: 'mean',
    of: ofFlush(
      overBatch((startMs, offset, { scaleMs }) => (Math.abs(offset) <= NEIGHBOURS ? startMs / scaleMs : NONE), true),
    ),
  },
  { joined: 'mean', of: ofFlush(overBatch((startMs, offset) => Number(offset < 0 && startMs > 0))) },
  { joined: 'mean', of: ofFlush(overBatch((startMs, offset) => Number(offset > 0 && startMs < 0))) },

  { joined: 'least', of: ofFlush((at, context) => sizeOf(at, context) - 1) },
  { joined: 'mean', of: ofFlush((at, { messages }) => messages.sizes[at] - 1) },
  { joined: 'mean', of: ofFlush((at, context) => context.messages.gapsMs[at] / context.scaleMs) },
  // A flush takes along all that has gathered since the last, so a small batch after a long gap came out of step.
  {
    joined: 'least',
    of: ofFlush((at, context) => sizeOf(at, context) / (1 + context.messages.gapsMs[at] / context.scaleMs)),
  },
  { joined: 'sum', of: (at, { isRepeat }) => isRepeat[at] },

  { joined: 'sum', of: ofNewLink((at, { messages }) => Number(messages.via[at] === VIA_INV)) },
  { joined: 'sum', of: ofNewLink((at, { messages }) => Number(messages.via[at] !== VIA_INV)) },
  {
    joined: 'least',
    of: ofNewLink((at, { messages, scaleMs }) => messages.linkAgesMs[at] / scaleMs),
  },
  // How long after the node had first shown it the link was opened. A sound node tells a later link nothing.
  {
    joined: 'most',
    of: ofNewLink((at, context) => Math.max(0, openedMs(at, context) - context.firstMs[at]) / context.scaleMs),
  },
  // A node tells a link what it got after the link was opened, so the latest such link shows how late that was.
  { joined: 'most', of: ofNewLink((at, context) => openedMs(at, context) / context.scaleMs) },
  // How long after it had first shown the transaction it still told a new link.
  {
    joined: 'most',
    of: ofNewLink((at, { messages, firstMs, scaleMs }) => (messages.timesMs[at] - firstMs[at]) / scaleMs),
  },
];

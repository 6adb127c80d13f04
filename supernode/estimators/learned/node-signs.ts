// An audit's signs, read from an observation. Each node stands where the audited server does, and its times count from
// the transaction's start.
import { STEM_OFFER } from '../../content.js';
import type { Knowledge } from '../../estimator.js';
import { type Messages, type Observation, SUPERNODE, VIA_STEM } from '../../observation.js';
import { type Context, FOLLOWING, partsOf, type Sighting, type Sign } from '../../signs/measures.js';
import { holdsPartOf } from '../../signs/txid-parts.js';

/** The links of one kind, which a sign takes together: the supernode's θ, its further ones, its short ones, and its spies'. */
export type Channel = 'listening' | 'further' | `further ${number}` | 'short' | 'spies';

/** Up to so many further links are also read one by one, since each may have a handshake of its own. */
const MOST_READ_APART = 4;

/** The messages with one command on one channel: those that name the transaction, or those that name none. */
export interface Stream {
  readonly channel: Channel;
  readonly command: string;
  readonly isNaming: boolean;
  /** Per node, its messages in order of time. */
  readonly byNode: Map<number, number[]>;
}

const keyOf = (channel: Channel, command: string, isNaming: boolean): string => `${channel}/${isNaming}/${command}`;

export class NodeSigns {
  readonly #streams = new Map<string, Stream>();
  readonly #knowledge: Knowledge;
  readonly #messages: Messages | undefined;

  /** It sorts only the commands that pass `isWanted`. */
  constructor(knowledge: Knowledge, { messages, txid, untilMs }: Observation, isWanted: (command: string) => boolean) {
    this.#knowledge = knowledge;
    this.#messages = messages;
    if (!messages) return;
    const { nodes, timesMs, commands, via, sizes, data } = messages;
    let holdsTxid: ReturnType<typeof holdsPartOf> | undefined;
    for (let at = 0; at < nodes.length && timesMs[at] <= untilMs; at++) {
      const command = via[at] === VIA_STEM && commands[at] === 'inv' ? STEM_OFFER : commands[at];
      if (nodes[at] < 0 || !isWanted(command)) continue;
      const bytes = data[at];
      if (sizes[at] === 0 && bytes) holdsTxid ??= holdsPartOf(txid);
      const isNaming = sizes[at] > 0 || (bytes !== undefined && holdsTxid?.(bytes) === true);
      for (const channel of this.#channelsOf(messages, at)) this.#add(channel, command, isNaming, nodes[at], at);
    }
  }

  get streams(): Iterable<Stream> {
    return this.#streams.values();
  }

  /** `valueAt` gives `NaN` where the sign does not apply, or the supernode has no link. */
  readerOf(channel: Channel, sign: Sign): { stream: Stream | undefined; valueAt(node: number): number } {
    const { name, command, measure } = partsOf(sign);
    const stream = this.#streams.get(keyOf(channel, command, !(name in FOLLOWING)));
    const valueAt = (node: number): number => {
      const rows = stream?.byNode.get(node);
      if (rows) return measure.of(this.#sightingsOf(rows), this.#contextOf(channel, node));
      return this.#isWatched(channel, node) ? measure.missing : Number.NaN;
    };
    return { stream, valueAt };
  }

  /** The same for several signs of one stream, at one node. */
  valuesAt({ channel, command, isNaming }: Omit<Stream, 'byNode'>, signs: readonly Sign[], node: number): number[] {
    const rows = this.#streams.get(keyOf(channel, command, isNaming))?.byNode.get(node);
    if (!rows) return this.#isWatched(channel, node) ? signs.map((sign) => partsOf(sign).measure.missing) : [];
    const [sightings, context] = [this.#sightingsOf(rows), this.#contextOf(channel, node)];
    return signs.map((sign) => partsOf(sign).measure.of(sightings, context));
  }

  #isWatched(channel: Channel, node: number): boolean {
    return channel === 'spies' || this.#knowledge.isWatched(node);
  }

  #sightingsOf(rows: readonly number[]): Sighting[] {
    const { timesMs, commands, heardBy, links, gapsMs, batches, sizes, places, data } = this.#messages as Messages;
    return rows.map((at) => {
      // A batch counts starts from this transaction's, so they stand in for the numbers that an audit gives in order.
      const txs =
        batches[at] ?? Array.from({ length: sizes[at] }, (_, place) => (place === places[at] ? 0 : Number.NaN));
      const event = { atMs: timesMs[at], command: commands[at], txs, data: data[at] };
      const link = heardBy[at] === SUPERNODE ? links[at] : heardBy[at];
      return { event, delayMs: timesMs[at], link, place: txs.indexOf(0), gapMs: gapsMs[at] };
    });
  }

  /** An observation holds one transaction, so the measures that look at others do not apply. */
  #contextOf(channel: Channel, node: number): Context {
    const toldMs = (link: number): number => {
      const told = this.#sightingsOf(this.#streams.get(keyOf(channel, 'inv', true))?.byNode.get(node) ?? []);
      return told.find((sighting) => sighting.link === link)?.delayMs ?? Number.MAX_VALUE;
    };
    return { previous: undefined, carriesRelayed: () => false, hashOf: () => undefined, toldMs };
  }

  #channelsOf({ nodes, heardBy, links, linkAgesMs }: Messages, at: number): Channel[] {
    if (heardBy[at] !== SUPERNODE) return ['spies'];
    if (Number.isFinite(linkAgesMs[at])) return ['short'];
    const further = links[at] - this.#knowledge.supernodeLinks(nodes[at]);
    const { furtherLinks } = this.#knowledge;
    if (further < 0 || furtherLinks === 0) return ['listening'];
    return furtherLinks > 1 && furtherLinks <= MOST_READ_APART ? ['further', `further ${further}`] : ['further'];
  }

  #add(channel: Channel, command: string, isNaming: boolean, node: number, at: number): void {
    const key = keyOf(channel, command, isNaming);
    if (!this.#streams.has(key)) this.#streams.set(key, { channel, command, isNaming, byNode: new Map() });
    const { byNode } = this.#streams.get(key) as Stream;
    if (!byNode.get(node)?.push(at)) byNode.set(node, [at]);
  }
}

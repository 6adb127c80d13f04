// The messages that a habit's traits stand for.
import { USER_AGENT } from '../../../node/wire/handshake.js';
import type { InventoryItem, Message, Transaction } from '../../../node/wire/messages.js';
import { MSG_DANDELION_TX, MSG_TX, MSG_WITNESS_TX, MSG_WTX } from '../../../node/wire/messages.js';
import type { Introduction } from '../../../supernode/adversaries/api.js';
import { MODEST_FILTER } from '../stories/story.js';
import type { Habit } from './grammar.js';
import type { Vocabulary } from './vocabulary.js';

const SERVICES = { full: 9n, none: 0n, 'no-witness': 1n, pruned: 1032n, all: 0xfffn };
const AGENTS = { earshot: USER_AGENT, core: '/Satoshi:30.0.0/', blank: '' };
/** Satoshis for a thousand virtual bytes. The high one is Core's own during its initial download, and more. */
const FEE_FILTERS = { low: 1000n, modest: BigInt(1000 * MODEST_FILTER), high: 100_000_000n };
const WRONG_SECONDS = 7200;
const LONG_CHAIN = 900_000;

function raw(name: string, ...parts: ArrayLike<number>[]): Message {
  return { command: 'unknown', name, payload: Buffer.concat(parts.map((part) => Uint8Array.from(part))) };
}

function uint64(value: bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(value);
  return bytes;
}

const feeFilter = (level: keyof typeof FEE_FILTERS): Message => raw('feefilter', uint64(FEE_FILTERS[level]));
/** BIP 37: one byte of filter, one hash function, no tweak and no updates. */
const bloomFilter = (bits: number): Message => raw('filterload', [1, bits], [1, 0, 0, 0], [0, 0, 0, 0, 0]);

export function offerOfCompactBlocks(isEager: boolean): Message {
  return raw('sendcmpct', [Number(isEager)], uint64(2n));
}

/** The acts that name no transaction. */
export const AIMLESS_ACTS: Partial<Record<Habit['act'], readonly Message[]>> = {
  mempool: [raw('mempool')],
  getaddr: [raw('getaddr')],
  ping: [{ command: 'ping', nonce: 1n }],
  pong: [{ command: 'pong', nonce: 1n }],
  // A daemon is told no address.
  addr: [raw('addr', [0])],
  // A version, a locator of one unknown block, and no block to stop at.
  getheaders: [raw('getheaders', [0, 0, 0, 0], [1], Buffer.alloc(32, 1), Buffer.alloc(32))],
  headers: [raw('headers', [0])],
  sendcmpct: [offerOfCompactBlocks(true), offerOfCompactBlocks(false)],
  feefilter: [raw('feefilter', uint64(FEE_FILTERS.low - 1n)), feeFilter('low')],
  // It claims 2,001 headers, which is one too many.
  misbehave: [raw('headers', [0xfd, 0xd1, 0x07])],
  sketch: [{ command: 'reqrecon', setSize: 1, q: 0 }],
};

/** All of its handshake but the `verack`. */
export function introductionOf(habit: Habit, nowMs: number, nonce: bigint, vocabulary: Vocabulary): Message[] {
  const version: Message = {
    command: 'version',
    protocol: Number(habit.protocol.slice(1)),
    services: SERVICES[habit.services],
    unixSeconds: BigInt(Math.floor(nowMs / 1000) + (habit.clock === 'wrong' ? WRONG_SECONDS : 0)),
    nonce,
    userAgent: AGENTS[habit.agent],
    startHeight: habit.height === 'high' ? LONG_CHAIN : 0,
    relay: habit.relay === 'on',
  };
  const offers: (Message | false)[] = [
    (habit.naming === 'wtxid' || habit.naming === 'txid-after-offer') && { command: 'wtxidrelay' },
    habit.addrv2 === 'yes' && { command: 'sendaddrv2' },
    habit.reconciles === 'yes' && raw('sendtxrcncl', [1, 0, 0, 0], uint64(nonce)),
    ...(habit.echoes === 'yes' ? vocabulary.offers.values() : []),
  ];
  return [version, ...offers.filter((offer) => offer !== false)];
}

/** The same handshake as an adversary chooses it. A model reads only whether the peer wants announcements. */
export function choicesOf(habit: Habit, isCore: boolean): Introduction {
  const offers = [
    ...(habit.addrv2 === 'yes' ? [{ command: 'sendaddrv2', payload: [] }] : []),
    ...(habit.reconciles === 'yes' && isCore ? [{ command: 'sendtxrcncl', payload: [1, 0, 0, 0, ...uint64(1n)] }] : []),
  ];
  return {
    ...(habit.relay === 'off' && { relay: false }),
    ...(habit.protocol !== 'v70016' && { protocol: Number(habit.protocol.slice(1)) }),
    ...(habit.services !== 'full' && { services: Number(SERVICES[habit.services]) }),
    ...(habit.agent !== 'earshot' && { userAgent: AGENTS[habit.agent] }),
    ...(habit.height === 'high' && { startHeight: LONG_CHAIN }),
    ...(habit.clock === 'wrong' && { aheadSeconds: WRONG_SECONDS }),
    ...(isCore && habit.naming !== 'wtxid' && { wtxids: false }),
    ...(offers.length > 0 && { offers }),
  };
}

/** What it says once its handshake is over. */
export function settingsOf({ feeFilter: fees, bloom, blocks }: Habit): Message[] {
  return [
    fees !== 'none' && feeFilter(fees === 'lifted' ? 'high' : fees),
    bloom !== 'none' && bloomFilter(bloom === 'all' ? 0xff : 0),
    blocks === 'headers' && raw('sendheaders'),
    (blocks === 'compact' || blocks === 'eager') && offerOfCompactBlocks(blocks === 'eager'),
  ].filter((message) => message !== false);
}

/** What takes its filters back. */
export function retractionsOf({ feeFilter: fees, bloom }: Habit): Message[] {
  return [fees === 'lifted' && feeFilter('low'), bloom === 'cleared' && raw('filterclear')].filter(
    (message) => message !== false,
  );
}

export function itemOf({ naming }: Habit, { txid, wtxid }: Transaction, isRequest: boolean): InventoryItem {
  if (wtxid && (naming === 'wtxid' || naming === 'wtxid-without-offer')) return { type: MSG_WTX, txid: wtxid };
  return { type: isRequest && naming === 'witness' ? MSG_WITNESS_TX : MSG_TX, txid };
}

/** Whether its act names each transaction's relative too. One that sent a relative would change the story. */
export function namesRelatives({ act }: Habit): boolean {
  return act === 'ask' || act === 'announce' || act === 'refuse';
}

/** What its act sends about these transactions, if it takes nothing but them. `Forger` makes the rest. */
export function actOf(habit: Habit, txs: readonly Transaction[], vocabulary: Vocabulary): readonly Message[] {
  const items = (): InventoryItem[] => txs.map((tx) => itemOf(habit, tx, habit.act === 'ask'));
  const stems = (): InventoryItem[] => txs.map(({ txid }) => ({ type: MSG_DANDELION_TX, txid }));
  switch (habit.act) {
    case 'ask':
      return [{ command: 'getdata', items: items() }];
    case 'announce':
      return [{ command: 'inv', items: items() }];
    case 'refuse':
      return [{ command: 'notfound', items: items() }];
    case 'push':
      return txs.map((tx) => ({ command: 'tx', tx }));
    case 'offer-stem':
      return [{ command: 'inv', items: stems() }];
    case 'ask-stem':
      return [{ command: 'getdata', items: stems() }];
    case 'push-stem':
      return txs.flatMap((tx) => vocabulary.stem(tx));
    case 'say':
      return txs.map((tx) => vocabulary.say(habit.word as string, tx));
    default:
      return AIMLESS_ACTS[habit.act] ?? [];
  }
}

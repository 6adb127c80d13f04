// Messages that a policy or an adversary makes up. The payload is empty, or a byte that says whether a hash follows,
// then that hash, and then the sender's bytes.
import { COMMANDS, type Message, namesBlock, type UnknownMessage } from './messages.js';

export const MAX_DATA_BYTES = 100_000;
const HASH_BYTES = 32;

/** Why a message cannot go under this command, if it cannot. */
export function commandProblem(command: unknown): string | undefined {
  if (typeof command !== 'string' || !/^[a-z][\w-]{0,11}$/i.test(command)) {
    return `needs a command of up to 12 letters and digits, such as 'hint', but got ${String(command)}.`;
  }
  return COMMANDS.includes(command)
    ? `cannot use the command ${command}, which is built in. Choose another name.`
    : undefined;
}

/** Why a message cannot carry this, if it cannot. */
export function dataProblem(data: unknown): string | undefined {
  if (data === undefined) return undefined;
  if (!(data instanceof Uint8Array)) return 'needs its data as a Uint8Array, such as Uint8Array.of(hops).';
  if (data.length <= MAX_DATA_BYTES) return undefined;
  return `was given ${data.length} bytes, which is too large: a message carries ${MAX_DATA_BYTES} at most. Split it.`;
}

let latestTxid = '0'.repeat(2 * HASH_BYTES);

/** The same one is often checked thousands of times in a row. */
export function isTxid(value: unknown): value is string {
  if (value !== latestTxid && !(typeof value === 'string' && /^[0-9a-f]{64}$/.test(value))) return false;
  latestTxid = value as string;
  return true;
}

/** A copy, so that neither end sees what the other writes later. No bytes are the same as none. */
export function copyOf(data: Uint8Array | undefined): Uint8Array | undefined {
  return data?.length ? new Uint8Array(data) : undefined;
}

export function ownMessage(name: string, txid: string | undefined, data: Uint8Array = Uint8Array.of()): UnknownMessage {
  const head = txid ? [1, ...Buffer.from(txid, 'hex').reverse()] : data.length > 0 ? [0] : [];
  return { command: 'unknown', name, payload: new Uint8Array(Buffer.concat([Uint8Array.from(head), data])) };
}

/** A payload of another form, such as a daemon's, is all data. */
export function readOwnMessage({ payload }: UnknownMessage): {
  txid: string | undefined;
  data: Uint8Array | undefined;
} {
  if (payload[0] !== 1 || payload.length <= HASH_BYTES) {
    return { txid: undefined, data: copyOf(payload.subarray(Number(payload[0] === 0))) };
  }
  const hash = Buffer.from(payload.subarray(1, 1 + HASH_BYTES));
  return { txid: hash.reverse().toString('hex'), data: copyOf(payload.subarray(1 + HASH_BYTES)) };
}

/**
 * The transactions that a message names or holds, in its order. Under an unknown command they are the hashes that
 * `txidOf` knows, wherever they stand in the payload.
 */
export function txidsIn(message: Message, txidOf: (hash: string) => string | undefined): string[] {
  if ('items' in message) {
    const { items } = message;
    // Most messages of a flood name one transaction.
    if (items.length === 1 && !namesBlock(items[0])) return [items[0].txid];
    return items.filter((item) => !namesBlock(item)).map(({ txid }) => txid);
  }
  if (message.command !== 'unknown') return 'tx' in message ? [message.tx.txid] : [];
  const text = Buffer.from(message.payload).reverse().toString('hex');
  const found = new Set<string>();
  for (let end = text.length; end >= 2 * HASH_BYTES; end -= 2) {
    const txid = txidOf(text.slice(end - 2 * HASH_BYTES, end));
    if (txid) found.add(txid);
  }
  return [...found];
}

/** Whether it is a policy's or a daemon's own message that was never about a transaction, given the live ones in it. */
export function namesNone(message: Message, txids: readonly string[]): boolean {
  return message.command === 'unknown' && txids.length === 0 && readOwnMessage(message).txid === undefined;
}

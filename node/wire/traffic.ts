import { compactSizeBytes, HEADER_BYTES, type Message, type ReconciliationMessage } from './messages.js';

/** What a `Traffic` counts, in order. `getdata` takes in `notfound`, `tx` the stems, and `other` a policy's own messages. */
export const TRAFFIC_COUNTS = [
  ...['inv', 'getdata', 'tx', 'reconciliation'].flatMap((kind) => [`${kind}_messages`, `${kind}_bytes`]),
  'inv_entries',
  'other_messages',
  'other_bytes',
];
/** Per kind, the place of its messages among those. Its bytes come next. */
export const TRAFFIC_KINDS = { inv: 0, getdata: 2, tx: 4, reconciliation: 6, other: 9 } as const;
export const INV_ENTRIES = 8;
const { inv: INV, getdata: GETDATA, tx: TX, reconciliation: RECONCILIATION, other: OTHER } = TRAFFIC_KINDS;

export function isReconciliation(message: Message): message is ReconciliationMessage {
  const { command } = message;
  return command === 'reqrecon' || command === 'sketch' || command === 'reconcildiff' || command === 'reqsketchext';
}

function payloadBytes(message: ReconciliationMessage): number {
  if (message.command === 'sketch') return compactSizeBytes(message.sketch.length) + message.sketch.length;
  if (message.command !== 'reconcildiff') return message.command === 'reqrecon' ? 4 : 0;
  return 1 + compactSizeBytes(message.shortIds.length) + 4 * message.shortIds.length;
}

/** Messages and bytes by kind. */
export class Traffic {
  readonly counts = new Float64Array(TRAFFIC_COUNTS.length);

  get messages(): number {
    return Object.values(TRAFFIC_KINDS).reduce<number>((sum, kind) => sum + this.counts[kind], 0);
  }

  get bytes(): number {
    return Object.values(TRAFFIC_KINDS).reduce<number>((sum, kind) => sum + this.counts[kind + 1], 0);
  }

  /** One transaction's share of a message that names it. */
  count(command: Message['command'], share: number, bytes: number): void {
    const asks = command === 'getdata' || command === 'notfound';
    const kind = command === 'inv' ? INV : asks ? GETDATA : command === 'unknown' ? OTHER : TX;
    this.counts[kind] += share;
    this.counts[kind + 1] += bytes;
    if (kind === INV) this.counts[INV_ENTRIES]++;
  }

  countReconciliation(message: ReconciliationMessage): void {
    this.counts[RECONCILIATION]++;
    this.counts[RECONCILIATION + 1] += HEADER_BYTES + payloadBytes(message);
  }

  /** Reconciliation names no transaction, so it is kept apart until the next message that does. This moves it there. */
  takeReconciliation(from: Traffic): void {
    if (from.counts[RECONCILIATION] === 0) return;
    this.add(from.counts, 0);
    from.counts.fill(0);
  }

  /** Adds another's counts, which begin at `first`. Those of an older record end sooner. */
  add(counts: ArrayLike<number>, first: number): void {
    for (let place = 0; place < this.counts.length; place++) this.counts[place] += counts[first + place] ?? 0;
  }
}

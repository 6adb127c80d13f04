import { compactSizeBytes, HEADER_BYTES, type Message, type ReconciliationMessage } from './messages.js';

/** `getdata` takes in `notfound`, and `tx` the stems. */
export const TRAFFIC_KINDS = ['inv', 'getdata', 'tx', 'reconciliation'] as const;
const [INV, GETDATA, TX, RECONCILIATION] = TRAFFIC_KINDS.keys();

/** What a `Traffic` counts, in order. */
export const TRAFFIC_COUNTS = [
  ...TRAFFIC_KINDS.flatMap((kind) => [`${kind}_messages`, `${kind}_bytes`]),
  'inv_entries',
];
export const INV_ENTRIES = TRAFFIC_COUNTS.length - 1;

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
    return TRAFFIC_KINDS.reduce((sum, _, kind) => sum + this.counts[2 * kind], 0);
  }

  get bytes(): number {
    return TRAFFIC_KINDS.reduce((sum, _, kind) => sum + this.counts[2 * kind + 1], 0);
  }

  /** One transaction's share of a message that names it. */
  count(command: Message['command'], share: number, bytes: number): void {
    const kind = command === 'inv' ? INV : command === 'getdata' || command === 'notfound' ? GETDATA : TX;
    this.counts[2 * kind] += share;
    this.counts[2 * kind + 1] += bytes;
    if (kind === INV) this.counts[INV_ENTRIES]++;
  }

  countReconciliation(message: ReconciliationMessage): void {
    this.counts[2 * RECONCILIATION]++;
    this.counts[2 * RECONCILIATION + 1] += HEADER_BYTES + payloadBytes(message);
  }

  /** Reconciliation names no transaction, so it is kept apart until the next message that does. This moves it there. */
  takeReconciliation(from: Traffic): void {
    if (from.counts[2 * RECONCILIATION] === 0) return;
    this.add(from.counts, 0);
    from.counts.fill(0);
  }

  /** Adds another's counts, which begin at `first`. */
  add(counts: ArrayLike<number>, first: number): void {
    for (let place = 0; place < this.counts.length; place++) this.counts[place] += counts[first + place];
  }
}

import type { Random } from '../../node/random/random.js';

/** Only a node's first transactions are kept, which bounds memory. */
const MOST_PER_SENDER = 64;
/** Below this share of honest nodes that sent, too little is known of whom the others would be taken for. */
const LEAST_SENDERS = 0.9;
/** With more rivals than this on average, their number hardly varies. */
const MANY_RIVALS = 256;

/** The mean of 1 / (1 + `scale` · X), where X counts independent events with these chances. */
function meanShare(chances: readonly number[], scale: number): number {
  const expected = chances.reduce((sum, chance) => sum + chance, 0);
  if (expected > MANY_RIVALS) return 1 / (1 + scale * expected);
  const odds = new Float64Array(Math.min(chances.length, 2 * MANY_RIVALS) + 1);
  odds[0] = 1;
  for (const chance of chances) {
    for (let count = odds.length - 1; count >= 0; count--) {
      odds[count] = odds[count] * (1 - chance) + (count > 0 ? odds[count - 1] * chance : 0);
    }
  }
  return odds.reduce((sum, chance, count) => sum + chance / (1 + scale * count), 0);
}

/**
 * Precision as the Dandelion papers define it: each honest node sends one transaction, and scores 1 over the number
 * pinned on it if its own is among them. This is the mean of that over every way to pick one transaction per node.
 */
export class Precision {
  readonly #senders = new Map<number, { sent: number; credit: number; blamed: number[] }>();
  readonly #honest: number;
  readonly #random: Random;

  constructor(honest: number, random: Random) {
    this.#honest = honest;
    this.#random = random;
  }

  add(source: number, leaders: readonly number[], credit: number): void {
    const sender = this.#senders.get(source) ?? { sent: 0, credit: 0, blamed: [] };
    this.#senders.set(source, sender);
    if (sender.sent === MOST_PER_SENDER) return;
    sender.sent++;
    sender.credit += credit;
    const blamed = this.#random.pick(leaders);
    if (blamed !== undefined && blamed !== source) sender.blamed.push(blamed);
  }

  result(): number | null {
    const senders = this.#senders;
    if (senders.size < LEAST_SENDERS * this.#honest) return null;
    const rivals = new Map<number, number[]>([...senders.keys()].map((node) => [node, []]));
    for (const { sent, blamed } of senders.values()) {
      for (const node of new Set(blamed))
        rivals.get(node)?.push(blamed.filter((other) => other === node).length / sent);
    }
    let total = 0;
    for (const [node, { sent, credit }] of senders) {
      total += (credit / sent) * meanShare(rivals.get(node) as number[], this.#honest / senders.size);
    }
    return total / senders.size;
  }
}

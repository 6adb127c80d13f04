import type { Drawing, Payment } from '../protocol.js';
import type { Moment } from './player.js';
import { type Narration, nameIn } from './why.js';

/** What each payment of a wallet says, alone and with those before it, and then the verdict. */
export function walletText({ playback: { wallet, secret }, payments: step }: Moment, drawing?: Drawing): Narration {
  const { size = 0, payments = [] } = wallet ?? {};
  const shown = Math.min(step, size);
  const { suspects, tied, namedAlone }: Payment = payments[shown - 1];
  const whom = (count: number, first: number): string =>
    count === 1 ? nameIn(drawing, first) : count === 0 ? 'nobody' : `${count} nodes equally`;
  const together = whom(tied, suspects[0]?.node);
  if (step <= size || !secret) {
    const sum = shown > 1 ? ` The ${shown} payments so far point to ${together}.` : '';
    return {
      headline: `One wallet: payment ${shown} of ${size}`,
      explanation: `Alone, it points to ${whom(namedAlone.length, namedAlone[0])}.${sum}`,
    };
  }
  const caught = suspects.some(({ node, named }) => named && node === secret.source);
  const naming = payments.filter((payment) => payment.namedAlone.includes(secret.source));
  const ties = naming.filter((payment) => payment.namedAlone.length > 1).length;
  const tiedWithOthers = ties > 0 ? `, and ${ties} left it tied with others` : '';
  return {
    headline: `${caught ? (tied === 1 ? 'Caught' : 'Narrowed down') : 'Missed'}: ${size} payments point to ${together}`,
    explanation:
      `The wallet was at ${nameIn(drawing, secret.source)}. ` +
      `Taken one at a time, ${naming.length - ties} of its payments named that node${tiedWithOthers}.`,
    tone: caught ? 'caught' : 'missed',
  };
}

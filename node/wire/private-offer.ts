import type { Random } from '../random/random.js';
import { type Message, MSG_TX, type Transaction, type VersionMessage } from './messages.js';

/** Core ends a private link after this, whatever has passed on it. */
export const PRIVATE_LINK_LIFETIME_MS = 180_000;

/** Every sender introduces itself in these words, which are Core's, and asks for no announcements. */
export function blankIntroduction(nonce: bigint): VersionMessage {
  const userAgent = '/pynode:0.0.1/';
  return {
    command: 'version',
    protocol: 70016,
    services: 0n,
    unixSeconds: 0n,
    nonce,
    userAgent,
    startHeight: 0,
    relay: false,
  };
}

/** Whether a link that begins so is a private one. */
export function isBlank(message: Message): boolean {
  return message.command === 'version' && !message.relay && message.services === 0n;
}

/** A private link serves its one transaction, to a plain request for that alone. */
export function asksFor({ txid }: Transaction, message: Message): boolean {
  if (message.command !== 'getdata' || message.items.length !== 1) return false;
  const [item] = message.items;
  return item.txid === txid && item.type === MSG_TX;
}

/** Each link draws anew, as in Core, so two may reach the same server. */
export function drawRecipient(
  recipients: readonly number[],
  sender: number,
  away: ArrayLike<number> | undefined,
  random: Random,
): number | undefined {
  const answers = (node: number | undefined): boolean => node !== undefined && node !== sender && !away?.[node];
  const first = random.pick(recipients);
  return answers(first) ? first : random.pick(recipients.filter(answers));
}

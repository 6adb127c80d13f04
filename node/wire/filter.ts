import type { Message } from './messages.js';

/** The message without the transactions that fail `keep`, or nothing when it was about those alone. */
export function onlyAbout(message: Message, keep: (txid: string) => boolean): Message | undefined {
  if ('tx' in message) return keep(message.tx.txid) ? message : undefined;
  if (!('items' in message)) return message;
  const items = message.items.filter(({ txid }) => keep(txid));
  return items.length > 0 ? { command: message.command, items } : undefined;
}

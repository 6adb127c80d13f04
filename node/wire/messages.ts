export const HEADER_BYTES = 24;
export const MAX_PAYLOAD_BYTES = 4_000_000;
export const MAX_INVENTORY_ITEMS = 50_000;
export const INVENTORY_ITEM_BYTES = 36;

export const MSG_TX = 1;
export const MSG_WITNESS_TX = 0x40000001;
/** The number that BIP 156's reference code chose. */
export const MSG_DANDELION_TX = 5;
/** BIP 339 later gave the same number to wtxids. Those stay on a daemon's own stream: a node sees only txids. */
export const MSG_WTX = 5;
/** Below these bits a type says what the hash names, and they only choose its form. */
const TYPE_FLAGS = 0xe0000000;
const BLOCK_TYPES = { first: 2, last: 4 };

export interface Transaction {
  /** In the byte order that people see, the reverse of the wire's. */
  readonly txid: string;
  readonly raw: Uint8Array;
  /** Only on one that Earshot has just built with a witness. */
  readonly wtxid?: string;
}

export interface InventoryItem {
  readonly type: number;
  readonly txid: string;
}

export interface VersionMessage {
  readonly command: 'version';
  readonly protocol: number;
  readonly services: bigint;
  readonly unixSeconds: bigint;
  readonly nonce: bigint;
  readonly userAgent: string;
  readonly startHeight: number;
  /** False asks for no announcements. */
  readonly relay: boolean;
}

export interface InventoryMessage {
  readonly command: 'inv' | 'getdata' | 'notfound';
  readonly items: readonly InventoryItem[];
}

export interface TransactionMessage {
  /** `dandeliontx` answers a request for a stem transaction. `proxytx` is pushed unasked, as in Clover. */
  readonly command: 'tx' | 'dandeliontx' | 'proxytx';
  readonly tx: Transaction;
  /** Only with a stem: the policy's own bytes, which follow the transaction. */
  readonly data?: Uint8Array;
}

/** A policy's own message, or one of a daemon's that Earshot does not read. */
export interface UnknownMessage {
  readonly command: 'unknown';
  readonly name: string;
  readonly payload: Uint8Array;
}

/** BIP 330's messages. They name no transaction. `q` is in the wire's units of 1/32767. */
export type ReconciliationMessage =
  | { readonly command: 'reqrecon'; readonly setSize: number; readonly q: number }
  | { readonly command: 'sketch'; readonly sketch: Uint8Array }
  | { readonly command: 'reqsketchext' }
  | { readonly command: 'reconcildiff'; readonly success: boolean; readonly shortIds: readonly number[] };

export type Message =
  | ReconciliationMessage
  | UnknownMessage
  | VersionMessage
  | InventoryMessage
  | TransactionMessage
  | { readonly command: 'verack' | 'wtxidrelay' | 'sendaddrv2' }
  | { readonly command: 'ping' | 'pong'; readonly nonce: bigint };

/** Those that the codec reads. */
export const COMMANDS: readonly string[] = `version verack wtxidrelay sendaddrv2 ping pong inv getdata notfound tx
  dandeliontx proxytx reqrecon sketch reqsketchext reconcildiff`.split(/\s+/);

/** As it stands in the header. */
export function commandOf(message: Message): string {
  return message.command === 'unknown' ? message.name : message.command;
}

/** One direction of a connection. Messages arrive in the order sent. */
export interface Link {
  send(message: Message): void;
  close(reason: string): void;
}

/** Builds messages about one transaction. A flood sends the same one many times over, so the latest is used again. */
function aboutOne(command: InventoryMessage['command']): (txid: string) => InventoryMessage {
  let latest: InventoryMessage | undefined;
  return (txid) => {
    if (latest?.items[0].txid !== txid) latest = { command, items: [{ type: MSG_TX, txid }] };
    return latest;
  };
}

export const announcementOf = aboutOne('inv');
export const requestFor = aboutOne('getdata');

export function compactSizeBytes(value: number): number {
  return value < 253 ? 1 : value <= 0xffff ? 3 : 5;
}

export function namesBlock({ type }: InventoryItem): boolean {
  const plain = type & ~TYPE_FLAGS;
  return plain >= BLOCK_TYPES.first && plain <= BLOCK_TYPES.last;
}

/** The size on the wire of an inventory, a transaction or an unknown command. */
export function bytesOf(message: InventoryMessage | TransactionMessage | UnknownMessage): number {
  if ('tx' in message) return HEADER_BYTES + message.tx.raw.length + (message.data?.length ?? 0);
  if ('payload' in message) return HEADER_BYTES + message.payload.length;
  return HEADER_BYTES + compactSizeBytes(message.items.length) + INVENTORY_ITEM_BYTES * message.items.length;
}

/** Whether a message shows that its sender holds the transactions that it names. */
export function revealsHolder(message: Message): boolean {
  return message.command === 'inv' || 'tx' in message;
}

/** The message without the transactions that fail `keep`, or nothing when it was about those alone. */
export function onlyAbout(message: Message, keep: (txid: string) => boolean): Message | undefined {
  if ('tx' in message) return keep(message.tx.txid) ? message : undefined;
  if (!('items' in message)) return message;
  const items = message.items.filter(({ txid }) => keep(txid));
  return items.length > 0 ? { command: message.command, items } : undefined;
}

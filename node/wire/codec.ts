import { hash } from 'node:crypto';
import {
  commandOf,
  compactSizeBytes,
  HEADER_BYTES,
  INVENTORY_ITEM_BYTES,
  type InventoryItem,
  type InventoryMessage,
  MAX_INVENTORY_ITEMS,
  MAX_PAYLOAD_BYTES,
  type Message,
  type VersionMessage,
} from './messages.js';
import { copyOf } from './own-message.js';
import { parseTransaction } from './transaction.js';

/** Regtest. No other network's magic is ever sent or accepted. */
const MAGIC = 0xfabfb5da;
const MAX_USER_AGENT_BYTES = 256;
const MAX_NOTFOUND_ITEMS = 5016;
const MAX_COMPACT_SIZE = 0x02000000;
const VERSION_MANDATORY_BYTES = 46;
const VERSION_NONCE_OFFSET = 72;
const VERSION_USER_AGENT_OFFSET = 80;

/** What to do about a frame that holds no usable message. The reactions are Bitcoin Core's. */
export interface Rejection {
  readonly reaction: 'ignore' | 'disconnect';
  readonly reason: string;
}

const ignore = (reason: string): Rejection => ({ reaction: 'ignore', reason });
const disconnect = (reason: string): Rejection => ({ reaction: 'disconnect', reason });

function checksum(payload: Uint8Array): number {
  return Number.parseInt(hash('sha256', hash('sha256', payload, 'buffer')).slice(0, 8), 16);
}

function compactSize(value: number): Buffer {
  const bytes = Buffer.alloc(compactSizeBytes(value));
  if (bytes.length === 1) bytes[0] = value;
  else {
    bytes[0] = bytes.length === 3 ? 0xfd : 0xfe;
    bytes.writeUIntLE(value, 1, bytes.length - 1);
  }
  return bytes;
}

function readCompactSize(payload: Buffer, offset: number): { value: number; end: number } {
  const first = payload.readUInt8(offset);
  if (first === 0xff) throw new Error('a count is too large');
  const length = first < 0xfd ? 0 : first === 0xfd ? 2 : 4;
  const value = length === 0 ? first : payload.readUIntLE(offset + 1, length);
  if (value > MAX_COMPACT_SIZE) throw new Error('a count is too large');
  if (compactSizeBytes(value) !== length + 1) throw new Error('a count is not in its shortest form');
  return { value, end: offset + 1 + length };
}

function encodeVersion(message: VersionMessage): Buffer {
  // Both addresses stay zero: a node's place is nobody's business, and Core ignores the sender's.
  const head = Buffer.alloc(VERSION_USER_AGENT_OFFSET);
  head.writeInt32LE(message.protocol, 0);
  head.writeBigUInt64LE(message.services, 4);
  head.writeBigInt64LE(message.unixSeconds, 12);
  head.writeBigUInt64LE(message.services, VERSION_MANDATORY_BYTES);
  head.writeBigUInt64LE(message.nonce, VERSION_NONCE_OFFSET);
  const userAgent = Buffer.from(message.userAgent);
  const tail = Buffer.alloc(5);
  tail.writeInt32LE(message.startHeight, 0);
  tail[4] = message.relay ? 1 : 0;
  return Buffer.concat([head, compactSize(userAgent.length), userAgent, tail]);
}

function decodeVersion(payload: Buffer): VersionMessage {
  if (payload.length < VERSION_MANDATORY_BYTES) throw new Error('it is too short');
  const nonce = payload.length > VERSION_MANDATORY_BYTES ? payload.readBigUInt64LE(VERSION_NONCE_OFFSET) : 0n;
  let userAgent = '';
  let offset = VERSION_USER_AGENT_OFFSET;
  if (payload.length > offset) {
    const { value: length, end } = readCompactSize(payload, offset);
    if (length > MAX_USER_AGENT_BYTES) throw new Error('its user agent is too long');
    offset = end + length;
    if (offset > payload.length) throw new Error('it is too short');
    userAgent = payload.toString('utf8', end, offset);
  }
  return {
    command: 'version',
    protocol: payload.readInt32LE(0),
    services: payload.readBigUInt64LE(4),
    unixSeconds: payload.readBigInt64LE(12),
    nonce,
    userAgent,
    startHeight: payload.length > offset ? payload.readInt32LE(offset) : -1,
    relay: payload[offset + 4] !== 0,
  };
}

function encodeInventory(items: readonly InventoryItem[]): Buffer {
  const entries = Buffer.alloc(items.length * INVENTORY_ITEM_BYTES);
  items.forEach(({ type, txid }, index) => {
    entries.writeUInt32LE(type, index * INVENTORY_ITEM_BYTES);
    entries.set(Buffer.from(txid, 'hex').reverse(), index * INVENTORY_ITEM_BYTES + 4);
  });
  return Buffer.concat([compactSize(items.length), entries]);
}

function decodeInventory(command: InventoryMessage['command'], payload: Buffer): InventoryMessage | Rejection {
  const { value: count, end } = readCompactSize(payload, 0);
  if (payload.length < end + count * INVENTORY_ITEM_BYTES) throw new Error('it is too short');
  if (command === 'notfound' && count > MAX_NOTFOUND_ITEMS) return ignore(`a notfound with ${count} entries`);
  if (count > MAX_INVENTORY_ITEMS) return disconnect(`${count} entries in one ${command}`);
  const items: InventoryItem[] = [];
  for (let offset = end; items.length < count; offset += INVENTORY_ITEM_BYTES) {
    const name = Buffer.from(payload.subarray(offset + 4, offset + INVENTORY_ITEM_BYTES));
    items.push({ type: payload.readUInt32LE(offset), txid: name.reverse().toString('hex') });
  }
  return { command, items };
}

/** Little-endian, `width` bytes each. */
function encodeWords(words: readonly number[], width: number): Buffer {
  const bytes = Buffer.alloc(words.length * width);
  for (const [index, word] of words.entries()) bytes.writeUIntLE(word, index * width, width);
  return bytes;
}

/** The bytes of an array whose count stands at `offset`. */
function readArray(payload: Buffer, offset: number, width: number): Buffer {
  const { value: count, end } = readCompactSize(payload, offset);
  if (payload.length < end + count * width) throw new Error('it is too short');
  return payload.subarray(end, end + count * width);
}

function decodeDifference(payload: Buffer): Message {
  if (payload.readUInt8(0) > 1) throw new Error('its flag is neither 0 nor 1');
  const bytes = readArray(payload, 1, 4);
  const shortIds = Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32LE(4 * index));
  return { command: 'reconcildiff', success: payload[0] === 1, shortIds };
}

export function encodePayload(message: Message): Uint8Array {
  if (message.command === 'reqrecon') return encodeWords([message.setSize, message.q], 2);
  if (message.command === 'sketch') return Buffer.concat([compactSize(message.sketch.length), message.sketch]);
  if (message.command === 'reconcildiff') {
    const { success, shortIds } = message;
    return Buffer.concat([Buffer.of(Number(success)), compactSize(shortIds.length), encodeWords(shortIds, 4)]);
  }
  if (message.command === 'version') return encodeVersion(message);
  if ('items' in message) return encodeInventory(message.items);
  if ('tx' in message) return message.data ? Buffer.concat([message.tx.raw, message.data]) : message.tx.raw;
  if ('payload' in message) return message.payload;
  if (!('nonce' in message)) return new Uint8Array();
  const payload = Buffer.alloc(8);
  payload.writeBigUInt64LE(message.nonce);
  return payload;
}

/** Throws if the payload does not fit the command. */
export function decodePayload(command: string, payload: Buffer): Message | Rejection {
  switch (command) {
    case 'version':
      return decodeVersion(payload);
    case 'verack':
    case 'wtxidrelay':
    case 'sendaddrv2':
    case 'reqsketchext':
      return { command };
    case 'reqrecon':
      return { command, setSize: payload.readUInt16LE(0), q: payload.readUInt16LE(2) };
    case 'sketch':
      return { command, sketch: new Uint8Array(readArray(payload, 0, 1)) };
    case 'reconcildiff':
      return decodeDifference(payload);
    case 'ping':
    case 'pong':
      return { command, nonce: payload.readBigUInt64LE(0) };
    case 'inv':
    case 'getdata':
    case 'notfound':
      return decodeInventory(command, payload);
    case 'tx':
      return { command, tx: parseTransaction(payload) };
    case 'dandeliontx':
    case 'proxytx': {
      const tx = parseTransaction(payload, true);
      return { command, tx, ...(payload.length > tx.raw.length && { data: copyOf(payload.subarray(tx.raw.length)) }) };
    }
    default:
      return { command: 'unknown', name: command, payload: new Uint8Array(payload) };
  }
}

/** A message with Bitcoin's 24-byte header. */
export function encode(message: Message): Buffer {
  const payload = encodePayload(message);
  const frame = Buffer.alloc(HEADER_BYTES + payload.length);
  frame.writeUInt32BE(MAGIC, 0);
  frame.write(commandOf(message), 4, 'latin1');
  frame.writeUInt32LE(payload.length, 16);
  frame.writeUInt32BE(checksum(payload), 20);
  frame.set(payload, HEADER_BYTES);
  return frame;
}

/** The bytes of the whole message that begins with this header. */
export function frameLength(header: Buffer): number | Rejection {
  if (header.readUInt32BE(0) !== MAGIC) return disconnect('a magic number other than regtest');
  const length = header.readUInt32LE(16);
  return length > MAX_PAYLOAD_BYTES ? disconnect(`a payload of ${length} bytes`) : HEADER_BYTES + length;
}

/** Reads a frame that should hold exactly one message. It never throws. */
export function decode(frame: Buffer): Message | Rejection {
  if (frame.length < HEADER_BYTES) return disconnect('a frame shorter than a header');
  const length = frameLength(frame);
  if (typeof length !== 'number') return length;
  if (length !== frame.length) return disconnect('a frame that is not one whole message');
  const payload = frame.subarray(HEADER_BYTES);
  if (frame.readUInt32BE(20) !== checksum(payload)) return ignore('a wrong checksum');
  const command = frame.toString('latin1', 4, 16).replace(/\0+$/, '');
  if (!/^[ -~]*$/.test(command)) return ignore('a malformed command');
  try {
    return decodePayload(command, payload);
  } catch (error) {
    return ignore(`an unreadable ${command}: ${(error as Error).message}`);
  }
}

import { decode, encode, type Rejection } from '../../wire/codec.js';
import { HEADER_BYTES, type Message, MSG_TX } from '../../wire/messages.js';

const FINAL = 0x80;
const MASKED = 0x80;
const BINARY = 0x2;
const PONG = 0xa;
const MASK_BYTES = 4;
export const SEND_TIME_BYTES = 8;

const MAX_CACHED = 20_000;
const MAX_CACHED_BYTES = 512;

/**
 * A WebSocket frame (RFC 6455, section 5.2). The dialler must mask its frames. Masking guards browsers' proxies,
 * of which these links have none, so the key is zero and one frame can be sent many times.
 */
function frameOf(opcode: number, payload: Buffer, masked: boolean): Buffer {
  const { length } = payload;
  const lengthBytes = length < 126 ? 0 : length < 65_536 ? 2 : 8;
  const headBytes = 2 + lengthBytes + (masked ? MASK_BYTES : 0);
  const frame = Buffer.allocUnsafe(headBytes + length).fill(0, 0, headBytes);
  frame[0] = FINAL | opcode;
  frame[1] = (masked ? MASKED : 0) | (lengthBytes === 0 ? length : lengthBytes === 2 ? 126 : 127);
  if (lengthBytes === 2) frame.writeUInt16BE(length, 2);
  if (lengthBytes === 8) frame.writeUInt32BE(length, 6);
  frame.set(payload, headBytes);
  return frame;
}

/** An unsolicited pong, which needs no answer, that says when the messages before it were sent. */
export function sendTimeFrame(wallMs: number, masked: boolean): Buffer {
  const payload = Buffer.allocUnsafe(SEND_TIME_BYTES);
  payload.writeDoubleLE(wallMs);
  return frameOf(PONG, payload, masked);
}

export interface FrameReader {
  onBinary(payload: Buffer): void;
  onPong(payload: Buffer): void;
}

const FOREIGN = -1;
const CUT_SHORT = 0;

/** Where the payload of the frame at `at` starts, if its head is all there and such as `frameOf` writes. */
function payloadStart(bytes: Buffer, at: number, end: number, masked: boolean): number {
  if (at + 2 > end) return CUT_SHORT;
  const short = bytes[at + 1] ^ (masked ? MASKED : 0);
  const known =
    bytes[at] === (FINAL | PONG) ? short === SEND_TIME_BYTES : bytes[at] === (FINAL | BINARY) && short <= 126;
  if (!known) return FOREIGN;
  const start = at + (short === 126 ? 4 : 2) + (masked ? MASK_BYTES : 0);
  if (start > end) return CUT_SHORT;
  return masked && bytes.readInt32LE(start - MASK_BYTES) !== 0 ? FOREIGN : start;
}

/** Reads whole frames such as `frameOf` writes, under 64 kB. Returns the place of the first that is anything else. */
export function readOwnFrames(bytes: Buffer, end: number, masked: boolean, reader: FrameReader): number {
  let at = 0;
  for (;;) {
    const start = payloadStart(bytes, at, end, masked);
    if (start === FOREIGN || start === CUT_SHORT) return at;
    const short = bytes[at + 1] & ~MASKED;
    const next = start + (short === 126 ? bytes.readUInt16BE(at + 2) : short);
    if (next > end) return at;
    if (bytes[at] === (FINAL | PONG)) reader.onPong(bytes.subarray(start, next));
    else reader.onBinary(bytes.subarray(start, next));
    at = next;
  }
}

/** Whether what `readOwnFrames` left may be the start of a frame that it reads. */
export function beginsOwnFrame(bytes: Buffer, masked: boolean): boolean {
  return payloadStart(bytes, 0, bytes.length, masked) !== FOREIGN;
}

/** A flood sends the same three messages thousands of times, so each is hashed and parsed once per process. */
export class FrameCache {
  /** Per txid: inv, getdata and tx, each plain and masked. */
  readonly #encoded = new Map<string, (Buffer | undefined)[]>();
  readonly #decoded = new Map<number, { readonly bytes: Buffer; readonly message: Message }>();

  frame(message: Message, masked: boolean): Buffer {
    if (message.command === 'tx' && message.tx.raw.length <= MAX_CACHED_BYTES) {
      return this.#cachedFrame(message.tx.txid, 4, message, masked);
    }
    if (message.command === 'inv' || message.command === 'getdata') {
      const [item] = message.items;
      if (message.items.length === 1 && item.type === MSG_TX) {
        return this.#cachedFrame(item.txid, message.command === 'inv' ? 0 : 2, message, masked);
      }
    }
    return frameOf(BINARY, encode(message), masked);
  }

  /** The result holds no part of `bytes`, which may be overwritten. */
  decode(bytes: Buffer): Message | Rejection {
    if (bytes.length <= HEADER_BYTES || bytes.length > MAX_CACHED_BYTES) return decode(Buffer.from(bytes));
    // The checksum, and the command's first letter: an inv and its getdata have the same payload.
    const key = (bytes.readInt32LE(20) >> 2) ^ bytes[4];
    const known = this.#decoded.get(key);
    if (known?.bytes.equals(bytes)) return known.message;
    const copy = Buffer.from(bytes);
    const message = decode(copy);
    if ('items' in message || 'tx' in message) {
      if (this.#decoded.size >= MAX_CACHED) this.#decoded.clear();
      this.#decoded.set(key, { bytes: copy, message });
    }
    return message;
  }

  #cachedFrame(txid: string, kind: number, message: Message, masked: boolean): Buffer {
    let frames = this.#encoded.get(txid);
    if (!frames) {
      if (this.#encoded.size >= MAX_CACHED) this.#encoded.clear();
      frames = new Array(6).fill(undefined);
      this.#encoded.set(txid, frames);
    }
    const place = kind + Number(masked);
    frames[place] ??= frameOf(BINARY, encode(message), masked);
    return frames[place];
  }
}

// Blocks that an audit's peers mine themselves, and the messages that carry them.
import { createHash, scryptSync } from 'node:crypto';
import { Transaction as BitcoinTransaction, Block, script } from 'bitcoinjs-lib';
import siphash from 'siphash/lib/siphash.js';
import type { Random } from '../../../node/random/random.js';
import type { Message, Transaction } from '../../../node/wire/messages.js';
import { PAY_TO_ANYONE } from './chain.js';

/** It signals for no deployment. */
const VERSION = 0x20000000;
/** Regtest's target, which a hash meets if its highest byte is below the second number. */
const [BITS, TOP_BYTE] = [0x207fffff, 0x7f];
const [HEADER_BYTES, NONCE_AT] = [80, 76];
const HASH_BYTES = 32;
const SHORT_ID_BYTES = 6;
const WITNESS_COMMITMENT = Buffer.from('6a24aa21a9ed', 'hex');

/** What the next block builds on. */
export interface Tip {
  readonly hash: string;
  readonly height: number;
  /** The earliest time that the next block may have. */
  readonly nextSeconds: number;
  readonly proof: 'sha256' | 'scrypt';
}

export interface MinedBlock extends Tip {
  readonly header: Buffer;
  readonly coinbase?: Uint8Array;
  readonly txs: readonly Transaction[];
}

type WholeBlock = Required<MinedBlock>;

const sha256 = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

const PROOFS = {
  sha256: (header: Uint8Array): Buffer => sha256(sha256(header)),
  scrypt: (header: Uint8Array): Buffer => scryptSync(header, header, HASH_BYTES, { N: 1024, r: 1, p: 1 }),
};

function message(name: string, ...parts: readonly Uint8Array[]): Message {
  return { command: 'unknown', name, payload: Buffer.concat(parts) };
}

function compactSize(count: number): Buffer {
  return count < 253 ? Buffer.of(count) : Buffer.of(253, count & 0xff, count >> 8);
}

/** A chain whose own hashes miss the target has Litecoin's proof of work. */
export function proofOf(hashes: readonly string[]): Tip['proof'] {
  return hashes.every((hash) => Number.parseInt(hash.slice(0, 2), 16) <= TOP_BYTE) ? 'sha256' : 'scrypt';
}

function headerOn(tip: Tip, merkleRoot: Uint8Array): Tip & Pick<MinedBlock, 'header'> {
  const prevHash = Buffer.from(tip.hash, 'hex').reverse();
  const fields = { version: VERSION, prevHash, merkleRoot, timestamp: tip.nextSeconds, bits: BITS };
  const header = Buffer.from(Object.assign(new Block(), fields).toBuffer(true));
  for (let nonce = 1; PROOFS[tip.proof](header)[HASH_BYTES - 1] >= TOP_BYTE; nonce++)
    header.writeUInt32LE(nonce, NONCE_AT);
  return { ...tip, hash: hashOfBlock(header), height: tip.height + 1, nextSeconds: tip.nextSeconds + 1, header };
}

export function mineOn(tip: Tip, txs: readonly Transaction[], random: Random): WholeBlock {
  const coinbase = new BitcoinTransaction();
  // The second number keeps two blocks of one height apart.
  const stamp = script.compile([tip.height + 1, random.integer(2 ** 31)].map((each) => script.number.encode(each)));
  coinbase.addInput(Buffer.alloc(HASH_BYTES), 0xffffffff, undefined, stamp);
  coinbase.setWitness(0, [Buffer.alloc(HASH_BYTES)]);
  coinbase.addOutput(PAY_TO_ANYONE, 0n);
  const all = [coinbase, ...txs.map(({ raw }) => BitcoinTransaction.fromBuffer(raw))];
  coinbase.addOutput(Buffer.concat([WITNESS_COMMITMENT, Block.calculateMerkleRoot(all, true)]), 0n);
  return { ...headerOn(tip, Block.calculateMerkleRoot(all)), coinbase: coinbase.toBuffer(), txs };
}

/** A block that is said to hold these, but has no coinbase. A node can never complete it. */
export function forgeOn(tip: Tip, txs: readonly Transaction[], random: Random): MinedBlock {
  return {
    ...headerOn(
      tip,
      Uint8Array.from({ length: HASH_BYTES }, () => random.integer(256)),
    ),
    txs,
  };
}

export function headersOf({ header }: MinedBlock): Message {
  return message('headers', compactSize(1), header, compactSize(0));
}

export function wholeBlock({ header, coinbase, txs }: WholeBlock): Message {
  return message('block', header, compactSize(1 + txs.length), coinbase, ...txs.map(({ raw }) => raw));
}

/** BIP 152, after its header, since a node ignores one that it has not asked for. A missing coinbase gets an id that nobody knows. */
export function compactBlock(block: MinedBlock): Message[] {
  const { header, coinbase, txs, hash } = block;
  const nonce = Buffer.alloc(8);
  const digest = sha256(Buffer.concat([header, nonce]));
  const key = [0, 4, 8, 12].map((offset) => digest.readUInt32LE(offset));
  const ids = [...(coinbase ? [] : [hash]), ...txs.map(({ txid, wtxid = txid }) => wtxid)].map((each) => {
    const { h, l } = siphash.hash(key, Buffer.from(each, 'hex').reverse());
    return Buffer.from(Uint32Array.of(l, h).buffer, 0, SHORT_ID_BYTES);
  });
  const prefilled = coinbase ? [compactSize(1), compactSize(0), coinbase] : [compactSize(0)];
  return [headersOf(block), message('cmpctblock', header, nonce, compactSize(ids.length), ...ids, ...prefilled)];
}

/** Of a message that begins with a header. */
export function hashOfBlock(payload: Uint8Array): string {
  return PROOFS.sha256(payload.subarray(0, HEADER_BYTES)).reverse().toString('hex');
}

/** The block that a `getblocktxn` is about, and the places of the transactions that it asks for. The coinbase's is 0. */
export function readBlockRequest(payload: Uint8Array): { hash: string; places: number[] } {
  const bytes = Buffer.from(payload);
  const numbers: number[] = [];
  for (let at = HASH_BYTES; at < bytes.length; at += bytes[at] < 253 ? 1 : 3)
    numbers.push(bytes[at] < 253 ? bytes[at] : bytes[at + 1] + 256 * bytes[at + 2]);
  let place = -1;
  // After their count, each place is given as the gap since the one before.
  const places = numbers.slice(1).map((gap) => (place += gap + 1));
  return { hash: bytes.subarray(0, HASH_BYTES).reverse().toString('hex'), places };
}

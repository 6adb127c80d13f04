// One regtest chain for all of a run's daemons, with a coin for each transaction. No wallet is needed: anyone can spend
// these coins.
import { Transaction as BitcoinTransaction, crypto } from 'bitcoinjs-lib';
import type { Random } from '../../../node/random/random.js';
import type { Message, Transaction } from '../../../node/wire/messages.js';
import { payToRandomKey } from '../../../node/wire/transaction.js';
import type { Rpc } from './rpc.js';

const OP_TRUE = Uint8Array.of(0x51);
export const PAY_TO_ANYONE = Buffer.concat([Buffer.of(0, 32), crypto.sha256(OP_TRUE)]);
const DESCRIPTOR = `raw(${PAY_TO_ANYONE.toString('hex')})`;
const MSG_BLOCK = 2;
const COINBASE_MATURITY = 100;
const COINS_PER_COINBASE = 1000;
/** Regtest's first rewards are 50 coins. */
const COIN_VALUE = 4_900_000;
/** One fee for all, since a daemon announces in order of fee rate. The least is far above any default minimum. */
const FEE = { least: 100_000, most: 3_800_000 };
/** A transaction's size in thousands of virtual bytes, with room for the rounding of a peer's fee filter. */
const PAID_SIZE = 0.2;
export const SATOSHIS = 1e8;
const LEAST_OUTPUT = 500_000;

/** The coinbases must all come before the reward halves. */
export const MAX_COINS = 100 * COINS_PER_COINBASE;

export interface Chain {
  readonly genesis: string;
  /** In hex, from height 1. */
  readonly blocks: readonly string[];
  /** The transactions whose outputs are the coins. */
  readonly funding: readonly string[];
  /** What each transaction pays, once the daemons have said what they ask. */
  readonly fee?: number;
}

/** An output that nobody has spent. */
export interface Coin {
  readonly txid: string;
  readonly output: number;
  readonly value: number;
}

export function coinOf({ funding }: Pick<Chain, 'funding'>, coin: number): Coin {
  return { txid: funding[Math.floor(coin / COINS_PER_COINBASE)], output: coin % COINS_PER_COINBASE, value: COIN_VALUE };
}

export function transactionOf(tx: BitcoinTransaction): Transaction {
  return { txid: tx.getId(), wtxid: Buffer.from(tx.getHash(true)).reverse().toString('hex'), raw: tx.toBuffer() };
}

export function hexOf({ raw }: Transaction): string {
  return Buffer.from(raw).toString('hex');
}

/** Puts them straight into a block, so that no rule of the mempool has a say, and returns its hash. */
export async function mineBlock(rpc: Rpc, txs: readonly Transaction[]): Promise<string> {
  return (await rpc.call<{ hash: string }>('generateblock', DESCRIPTOR, txs.map(hexOf))).hash;
}

export function spending(txid: string, output: number): BitcoinTransaction {
  const tx = new BitcoinTransaction();
  tx.version = 2;
  tx.addInput(Buffer.from(txid, 'hex').reverse(), output);
  tx.setWitness(0, [OP_TRUE]);
  return tx;
}

export async function mineChain(rpc: Rpc, coins: number): Promise<Chain> {
  const coinbases = Math.ceil(coins / COINS_PER_COINBASE);
  const hashes = await rpc.call<string[]>('generatetodescriptor', coinbases + COINBASE_MATURITY, DESCRIPTOR);
  const funding: string[] = [];
  for (const hash of hashes.slice(0, coinbases)) {
    const split = spending((await rpc.call<{ tx: string[] }>('getblock', hash)).tx[0], 0);
    const count = Math.min(COINS_PER_COINBASE, coins - funding.length * COINS_PER_COINBASE);
    for (let coin = 0; coin < count; coin++) split.addOutput(PAY_TO_ANYONE, BigInt(COIN_VALUE));
    const made = transactionOf(split);
    hashes.push(await mineBlock(rpc, [made]));
    funding.push(made.txid);
  }
  const blocks = await rpc.callEach<string>(
    'getblock',
    hashes.map((hash) => [hash, 0]),
  );
  return { genesis: await rpc.call('getblockhash', 0), blocks, funding };
}

/** Returns what is wrong, if the daemon is not at the chain's tip afterwards. Until it is, it asks for no transaction. */
export async function loadChain(rpc: Rpc, { genesis, blocks }: Chain): Promise<string | undefined> {
  if ((await rpc.call('getblockhash', 0)) !== genesis) {
    return 'has another genesis block than the other build, so they cannot share a network. Use builds of one coin.';
  }
  const answers = await rpc.callEach<string | null>(
    'submitblock',
    blocks.map((block) => [block]),
  );
  const tip = await rpc.call<{ blocks: number; initialblockdownload: boolean }>('getblockchaininfo');
  if (tip.blocks === blocks.length && !tip.initialblockdownload) return undefined;
  const refusal = answers.find((answer) => answer && answer !== 'duplicate') ?? 'it stays in initial block download';
  return `did not take the run's chain (${refusal}). Check its conf for options that change the rules.`;
}

/** Empties the mempool into a block. */
export async function mineMempool(rpc: Rpc): Promise<void> {
  await rpc.call('generatetodescriptor', 1, DESCRIPTOR);
}

/** Core drops an outbound peer that shows no chain for 20 minutes. Announcing the daemon's own last block shows one. */
export function showingOfChain(tip: string): Message {
  return { command: 'inv', items: [{ type: MSG_BLOCK, txid: tip }] };
}

/** A fee that this daemon relays, if a coin can pay it. */
export async function feeFor(rpc: Rpc): Promise<number> {
  const { mempoolminfee } = await rpc.call<{ mempoolminfee: number }>('getmempoolinfo');
  return Math.min(FEE.most, Math.max(FEE.least, Math.ceil(mempoolminfee * SATOSHIS * PAID_SIZE) || 0));
}

/** A valid payment from one coin. As with `buildTransaction`, all are alike, and the builder is never told the source. */
export function spendCoin(
  { funding, fee = FEE.least }: Pick<Chain, 'funding' | 'fee'>,
  coin: number,
  random: Random,
): Transaction {
  const { txid, output } = coinOf({ funding }, coin);
  const tx = spending(txid, output);
  const paid = LEAST_OUTPUT + random.integer(COIN_VALUE - fee - 2 * LEAST_OUTPUT);
  for (const value of [paid, COIN_VALUE - fee - paid]) tx.addOutput(payToRandomKey(random), BigInt(value));
  return transactionOf(tx);
}

/** Thirty-two bytes of its outputs, as a hash is written. They show it inside a message, with or without its witness. */
export function fingerprintOf({ raw }: Transaction): string {
  const FIRST_OUTPUT = 49;
  return Buffer.from(raw.subarray(FIRST_OUTPUT, FIRST_OUTPUT + 32))
    .reverse()
    .toString('hex');
}

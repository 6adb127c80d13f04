// The transactions of an audit's stories, which choose their fee, their parent and what they replace, and those that
// its peers make up.
import { Transaction as BitcoinTransaction } from 'bitcoinjs-lib';
import type { Random } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import { payToRandomKey } from '../../../node/wire/transaction.js';
import { type Coin, PAY_TO_ANYONE, spending, transactionOf } from './chain.js';

/** BIP 125: it may be replaced. */
export const REPLACEABLE = 0xfffffffd;
/** In virtual bytes: a payment, and each further output. */
const SIZE = { payment: 127, output: 31 };
/** Above the dust of any coin. */
const LEAST_OUTPUT = 3000;
/** No transaction of an audit has so many outputs. */
const NO_SUCH_OUTPUT = 9999;
const NON_STANDARD_VERSION = 99;

export interface Payment extends Transaction {
  /** Another payment from this coin replaces it. */
  readonly coin: Coin;
  /** A payment from this coin is its child. */
  readonly change: Coin;
}

export interface Terms {
  /** In satoshis for a virtual byte. */
  readonly feeRate: number;
  /** Version 3 lets a child pay for a parent that pays nothing (BIP 431). */
  readonly version?: 2 | 3;
  /** Further outputs, which only make it large. */
  readonly padding?: number;
}

/** As with `spendCoin`, the builder is never told the source. */
export function pay(coin: Coin, { feeRate, version = 2, padding = 0 }: Terms, random: Random): Payment {
  const tx = spending(coin.txid, coin.output);
  const fee = Math.ceil(feeRate * (SIZE.payment + padding * SIZE.output));
  const spare = Math.max(0, coin.value - fee - (padding + 2) * LEAST_OUTPUT);
  const paid = random.integer(spare / 4);
  const [script, change] = [payToRandomKey(random), LEAST_OUTPUT + spare - paid];
  tx.version = version;
  tx.ins[0].sequence = REPLACEABLE;
  tx.outs = [
    { script, value: BigInt(LEAST_OUTPUT + paid) },
    { script: PAY_TO_ANYONE, value: BigInt(change) },
    ...Array(padding).fill({ script, value: BigInt(LEAST_OUTPUT) }),
  ];
  const made = transactionOf(tx);
  return { ...made, coin, change: { txid: made.txid, output: 1, value: change } };
}

/** It spends an output that its parent lacks, so it takes no key to make, and stays an orphan whatever the node holds. */
export function madeUpChildOf({ txid }: Transaction, random: Random): Transaction {
  const tx = spending(txid, NO_SUCH_OUTPUT);
  tx.addOutput(payToRandomKey(random), BigInt(LEAST_OUTPUT));
  return transactionOf(tx);
}

/** No policy allows its version. It has no witness, so a node remembers refusing it by txid too. */
export function nonStandardChildOf({ txid }: Transaction, random: Random): Transaction {
  const tx = spending(txid, 0);
  tx.version = NON_STANDARD_VERSION;
  tx.addOutput(payToRandomKey(random), BigInt(LEAST_OUTPUT));
  tx.stripWitnesses();
  return transactionOf(tx);
}

/** It has the same txid. No build accepts it, and none blames the peer, since a witness may be lost on the way. */
export function strippedOf({ raw }: Transaction): Transaction {
  return transactionOf(withoutWitness(raw));
}

/** It pays the same fee, which is too little to replace the original. Having no witness, it is refused without it too. */
export function unsignedConflictOf({ raw }: Transaction, random: Random): Transaction {
  const tx = withoutWitness(raw);
  tx.outs[0].script = payToRandomKey(random);
  return transactionOf(tx);
}

function withoutWitness(raw: Uint8Array): BitcoinTransaction {
  const tx = BitcoinTransaction.fromBuffer(raw);
  tx.stripWitnesses();
  return tx;
}

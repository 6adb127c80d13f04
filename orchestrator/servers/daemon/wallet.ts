// A daemon's own wallet, and payments that look like its own but come from elsewhere.
import { address, Transaction as BitcoinTransaction, crypto, opcodes, script } from 'bitcoinjs-lib';
import type { Random } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import { payToRandomKey } from '../../../node/wire/transaction.js';
import { type Coin, mineBlock, SATOSHIS, spending, transactionOf } from './chain.js';
import { REPLACEABLE } from './payments.js';
import type { Rpc } from './rpc.js';

const COINS_PER_FUNDING = 4;
/** That of a payment from one key to two, which is what the wallet pays for. */
const VIRTUAL_BYTES = 141;
const PAID = { least: 10_000, most: 60_000 };
/** A signature that Core has ground is one byte shorter this often. */
const SIGNATURE = { bytes: 71, shorter: 1 / 128 };
/** As long as a public key, and anyone can spend it with as many bytes as a signature has. */
const NO_KEY = script.compile([opcodes.OP_DROP, Buffer.alloc(29), opcodes.OP_DROP, opcodes.OP_TRUE]);
const PAY_TO_NO_KEY = Buffer.concat([Buffer.of(0, 32), crypto.sha256(NO_KEY)]);

export interface Lookalike extends Transaction {
  readonly coin: Coin;
}

/** It is the one wallet that is loaded. Fee rates are in whole satoshis for a virtual byte. */
export class Wallet {
  readonly #name: string;
  readonly #address: string;
  readonly #random: Random;
  readonly #own: Coin[] = [];
  readonly #others: Coin[] = [];

  /** A new wallet with coins for so many payments, and as many for lookalikes. It mines a block. */
  static async open(rpc: Rpc, name: string, payments: number, nextCoin: () => Coin, random: Random): Promise<Wallet> {
    await rpc.call('createwallet', name);
    const wallet = new Wallet(name, await rpc.call('getrawchangeaddress', 'bech32'), random);
    const ownScript = Buffer.concat([Buffer.of(0, 20), address.fromBech32(wallet.#address).data]);
    const funding: Transaction[] = [];
    while (wallet.#own.length < payments)
      funding.push(split(nextCoin(), ownScript, wallet.#own), split(nextCoin(), PAY_TO_NO_KEY, wallet.#others));
    await mineBlock(rpc, funding);
    return wallet;
  }

  private constructor(name: string, ownAddress: string, random: Random) {
    this.#name = name;
    this.#address = ownAddress;
    this.#random = random;
  }

  /** With the weight and the fee of one of the wallet's, since those decide its place in an announcement. */
  lookalike(feeRate: number, coin = this.#others.pop() as Coin): Lookalike {
    const [tx, paid, random] = [spending(coin.txid, coin.output), this.#amount(), this.#random];
    tx.ins[0].sequence = REPLACEABLE;
    tx.setWitness(0, [Buffer.alloc(SIGNATURE.bytes - Number(random.chance(SIGNATURE.shorter)), 1), NO_KEY]);
    for (const value of [paid, coin.value - paid - feeRate * VIRTUAL_BYTES])
      tx.addOutput(payToRandomKey(random), BigInt(Math.max(0, value)));
    return { ...transactionOf(tx), coin };
  }

  async send(rpc: Rpc, feeRate: number): Promise<Transaction> {
    const { txid, output } = this.#own.pop() as Coin;
    const payee = address.toBech32(
      payToRandomKey(this.#random).subarray(2),
      0,
      address.fromBech32(this.#address).prefix,
    );
    const options = { inputs: [{ txid, vout: output }], change_address: this.#address, replaceable: true };
    const outputs = { [payee]: (this.#amount() / SATOSHIS).toFixed(8) };
    return made(rpc, await rpc.call('send', outputs, null, 'unset', feeRate, options));
  }

  async bump(rpc: Rpc, { txid }: Transaction, feeRate: number): Promise<Transaction> {
    return made(rpc, await rpc.call('bumpfee', txid, { fee_rate: feeRate }));
  }

  async close(rpc: Rpc): Promise<void> {
    await rpc.call('unloadwallet', this.#name);
  }

  #amount(): number {
    return PAID.least + this.#random.integer(PAID.most - PAID.least);
  }
}

/** Adds the new coins to `coins`. */
function split(coin: Coin, to: Uint8Array, coins: Coin[]): Transaction {
  const [tx, value] = [spending(coin.txid, coin.output), Math.floor(coin.value / COINS_PER_FUNDING)];
  for (let output = 0; output < COINS_PER_FUNDING; output++) tx.addOutput(to, BigInt(value));
  const funding = transactionOf(tx);
  coins.push(...tx.outs.map((_, output) => ({ txid: funding.txid, output, value })));
  return funding;
}

async function made(rpc: Rpc, { txid }: { txid: string }): Promise<Transaction> {
  return transactionOf(BitcoinTransaction.fromHex((await rpc.call<{ hex: string }>('gettransaction', txid)).hex));
}

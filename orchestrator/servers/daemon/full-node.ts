// What a daemon alone can do and a policy's node cannot: it has coins, fees, a chain, a wallet and a disk.
import type { Random } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import { proofOf, type Tip } from './blocks.js';
import { type Coin, hexOf, SATOSHIS } from './chain.js';
import { type Payment, pay, type Terms } from './payments.js';
import { type Call, type Rpc, RpcError } from './rpc.js';
import { type Lookalike, Wallet } from './wallet.js';

export const SYNC: Call = ['syncwithvalidationinterfacequeue'];
/** Core's codes for a transaction that its mempool will not have. */
const REFUSALS = [-25, -26, -27];
const BLOCKS_FOR_PROOF = 40;

export type Feature = 'wallet' | 'packages';
const CALLS: Readonly<Record<Feature, readonly string[]>> = {
  wallet: ['createwallet', 'send', 'bumpfee'],
  packages: ['submitpackage'],
};
const LACKING: Readonly<Record<Feature, string>> = {
  wallet: 'The build has no wallet, or its conf disables it, so no send, fee bump or rebroadcast of a wallet was met.',
  packages: 'The build lacks submitpackage, so each parent paid its own way, and was submitted just before its child.',
};

/** What it needs of its daemon. */
export interface Driver {
  readonly random: Random;
  nowSeconds(): number;
  nextCoin(): Coin;
  /** `task` follows "asked to" in the sentence about a failure. */
  ask<Result>(task: string, work: (rpc: Rpc) => Promise<Result>): Promise<Result>;
  restart(): Promise<void>;
}

/** What became of a node's own transactions. */
export interface Sent {
  readonly txs: readonly Transaction[];
  /** Why its mempool did not take them. */
  readonly refusal?: string;
}

export class FullNode {
  readonly features = new Set<Feature>();
  /** The least that it took at its start. All fee rates are in satoshis for a virtual byte. */
  leastFeeRate = 0;
  readonly #driver: Driver;
  #tip!: Tip;
  #proof!: Tip['proof'];
  #wallet: Wallet | undefined;
  #wallets = 0;

  constructor(driver: Driver) {
    this.#driver = driver;
  }

  get tip(): Tip {
    return { ...this.#tip, nextSeconds: Math.max(this.#tip.nextSeconds, this.#driver.nowSeconds()) };
  }

  /** Whole sentences on what the stories must do without. */
  get shortcomings(): string[] {
    return Object.entries(LACKING).flatMap(([feature, text]) => (this.features.has(feature as Feature) ? [] : text));
  }

  /** Call it once, when the chain is there. */
  async survey(): Promise<void> {
    const heights = Array.from({ length: BLOCKS_FOR_PROOF }, (_, height) => [height]);
    this.#proof = proofOf(await this.#driver.ask('name its blocks', (rpc) => rpc.callEach('getblockhash', heights)));
    await this.followChain();
    this.leastFeeRate = await this.mempoolFeeRate();
    for (const [feature, calls] of Object.entries(CALLS)) {
      const lists = calls.map((call) => [call]);
      const helps = await this.#driver.ask('list its calls', (rpc) => rpc.callEach<string>('help', lists));
      if (helps.every((help, at) => help.startsWith(calls[at]))) this.features.add(feature as Feature);
    }
  }

  /** Resolves once all its parts have heard of its latest block. */
  async followChain(): Promise<void> {
    const [, { bestblockhash, blocks, mediantime }] = await this.#driver.ask('name its last block', (rpc) =>
      rpc.callAll<{ bestblockhash: string; blocks: number; mediantime: number }>([SYNC, ['getblockchaininfo']]),
    );
    this.#tip = { hash: bestblockhash, height: blocks, nextSeconds: mediantime + 1, proof: this.#proof };
  }

  /** The least that it takes now. */
  async mempoolFeeRate(): Promise<number> {
    const { mempoolminfee } = await this.#driver.ask('give its least fee', (rpc) =>
      rpc.call<{ mempoolminfee: number }>('getmempoolinfo'),
    );
    return Math.round(mempoolminfee * SATOSHIS) / 1000;
  }

  pay(terms: Terms, coin = this.#driver.nextCoin()): Payment {
    return pay(coin, terms, this.#driver.random);
  }

  submit(tx: Transaction): Promise<Sent> {
    return this.#sending('send a transaction', [tx], (rpc) => rpc.sendTransaction(tx.raw).then(() => undefined));
  }

  submitPackage(txs: readonly Transaction[]): Promise<Sent> {
    return this.#sending('send a package', txs, async (rpc) => {
      const { package_msg: outcome } = await rpc.call<{ package_msg?: string }>('submitpackage', txs.map(hexOf));
      return outcome === 'success' ? undefined : outcome;
    });
  }

  restart(): Promise<void> {
    return this.#driver.restart();
  }

  /** A new one each time, so that no timer of the last one runs on. */
  async openWallet(payments: number): Promise<void> {
    const { random, nextCoin } = this.#driver;
    this.#wallet = await this.#driver.ask('make a wallet', (rpc) =>
      Wallet.open(rpc, `earshot-${++this.#wallets}`, payments, nextCoin, random),
    );
    await this.followChain();
  }

  async closeWallet(): Promise<void> {
    const wallet = this.#wallet;
    this.#wallet = undefined;
    if (wallet) await this.#driver.ask('unload its wallet', (rpc) => wallet.close(rpc));
  }

  lookalike(feeRate: number, replaced?: Lookalike): Lookalike {
    return (this.#wallet as Wallet).lookalike(feeRate, replaced?.coin);
  }

  /** The wallet makes a payment and sends it, or bumps the fee of one that it has made. If it cannot, `standIn` counts as refused. */
  sendFromWallet(standIn: Transaction, feeRate: number, replaced?: Transaction): Promise<Sent> {
    const wallet = this.#wallet as Wallet;
    return this.#driver.ask('pay from its wallet', async (rpc) => {
      const making = replaced ? wallet.bump(rpc, replaced, feeRate) : wallet.send(rpc, feeRate);
      const tx = await making.catch((error: unknown) => (error instanceof RpcError ? error : Promise.reject(error)));
      if (tx instanceof RpcError) return { txs: [standIn], refusal: tx.message };
      // A wallet keeps quiet about its mempool's refusal.
      const anyFeeRate = 0;
      const [{ 'reject-reason': reason }] = await rpc.call<{ 'reject-reason'?: string }[]>(
        'testmempoolaccept',
        [hexOf(tx)],
        anyFeeRate,
      );
      return { txs: [tx], refusal: reason === 'txn-already-in-mempool' ? undefined : reason };
    });
  }

  #sending(task: string, txs: Sent['txs'], send: (rpc: Rpc) => Promise<string | undefined>): Promise<Sent> {
    return this.#driver.ask(task, async (rpc) => {
      const refusal = await send(rpc).catch((error: unknown) => {
        if (error instanceof RpcError && REFUSALS.includes(error.code)) return error.message;
        throw error;
      });
      return { txs, refusal };
    });
  }
}

// The servers of an audit. Both sides are given the same stretch, each on its own draws.
import { dataOf } from '../../supernode/content.js';
import type { ResolvedPolicy } from '../experiment/experiment.js';
import type { Feature, FullNode } from '../servers/daemon/full-node.js';
import { type ServerKind, serverKindOf } from '../servers/index.js';
import { type LinkType, type Server, ServerFailure } from '../servers/server.js';
import { isYieldDue, yieldToEventLoop } from '../support/async.js';
import type { Scope } from './peers/draw.js';
import { type Need, type Stretch, UPTIME_MS } from './peers/grammar.js';
import { Play, type Setting, transactionsFor } from './peers/play.js';
import { SuspectPlay, suspectTimetableOf } from './peers/suspect-play.js';
import type { Common } from './peers/telling.js';
import { timetableOf } from './peers/timetable.js';
import { Vocabulary } from './peers/vocabulary.js';
import { Reading, timeCuts } from './signs/observe.js';
import type { Played } from './signs/watch.js';
import { storyOf } from './stories/index.js';

/** The transactions that a server which is dear to start makes before it is started again. */
const LIFE = 8000;
/** In satoshis for a virtual byte, unless a build asks for more. */
const USUAL_FEE_RATE = 20;
const ROUND_TICKS_MS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000];

/** The failure of one side in one stretch. */
export class SideFailure extends ServerFailure {
  constructor(
    readonly side: number,
    readonly stretch: Stretch | undefined,
    message: string,
  ) {
    super(message);
  }
}

interface Life {
  readonly servers: readonly Server[];
  transactionsLeft: number;
}

function commonTo(nodes: readonly FullNode[]): Common {
  const rates = nodes.map(({ leastFeeRate }) => leastFeeRate);
  const isShared = (feature: Feature): boolean => nodes.every(({ features }) => features.has(feature));
  return {
    features: new Set([...nodes[0].features].filter(isShared)),
    feeRates: { least: Math.min(...rates), usual: Math.ceil(Math.max(USUAL_FEE_RATE, 2 * Math.max(...rates))) },
  };
}

export class Sides {
  /** The policy, and then the baseline if there is one. */
  readonly kinds: readonly ServerKind[];
  readonly setting: Setting;
  readonly reading: Reading;
  /** How long the policy's servers have run, in their own time. */
  elapsedMs = 0;
  /** Per side. */
  readonly shortcomings: Set<string>[];
  readonly #seed: number;
  readonly #needs = new Set<Need>();
  readonly #lives = new Map<string, Life>();
  readonly #policies: readonly ResolvedPolicy[];
  #started = 0;
  #sharesDraws = false;

  constructor(policies: readonly ResolvedPolicy[], seed: number, signal: AbortSignal) {
    this.kinds = policies.map(serverKindOf);
    this.shortcomings = policies.map(() => new Set());
    this.#seed = seed;
    this.#policies = policies;
    const abilities = this.kinds.map((kind) => kind.abilities);
    const jumpMs = Math.max(...abilities.map(({ leastJumpMs }) => leastJumpMs));
    const scaleMs = Math.min(...policies.map(({ timing }) => timing.scaleMs));
    const tickMs = jumpMs || (ROUND_TICKS_MS.findLast((ms) => ms <= scaleMs / 2) ?? ROUND_TICKS_MS[0]);
    const oneKind = abilities.every((each) => each === abilities[0]);
    const vocabulary = new Vocabulary(this.kinds.flatMap(({ guesses }) => guesses));
    const isCore = abilities.every(({ speaksAllOfBitcoin }) => speaksAllOfBitcoin);
    const arePrivate = policies.map(({ description }) => description.needsAddresses === true);
    const hasPrivateLinks = arePrivate.includes(true);
    this.setting = { tickMs, jumps: jumpMs > 0, byWtxid: isCore, vocabulary, signal, hasPrivateLinks };
    this.reading = new Reading(timeCuts(tickMs, jumpMs > 0), oneKind);
    if (oneKind) this.#needs.add('one-kind');
    if (isCore) this.#needs.add('core');
    if (this.simulate) this.#needs.add('models');
    if (isCore || policies.some(({ description }) => description.reconciles)) this.#needs.add('sketches');
    if (hasPrivateLinks) this.#needs.add('private-links');
    if (!arePrivate.includes(false)) this.#needs.add('strangers');
  }

  get simulate(): boolean {
    return this.kinds.every(({ abilities }) => abilities.simulates);
  }

  /** It grows as the servers show what they speak. */
  get scope(): Scope {
    const { words, hasStems } = this.setting.vocabulary;
    if (words.length > 0) this.#needs.add('own-messages');
    if (hasStems || this.kinds.some((kind) => kind.idleHooks().includes('onStem'))) this.#needs.add('stems');
    return { needs: this.#needs, words };
  }

  /** What takes other nodes of the servers' own kind to play out. Scripted peers only imitate those. */
  get needsNetwork(): string[] {
    const { hasStems, hasOwnMessages, hasSketches } = this.setting.vocabulary;
    const descriptions = this.#policies.map(({ description }) => description);
    return [
      hasStems && 'stems',
      hasOwnMessages && 'messages of their own',
      (hasSketches || descriptions.some(({ reconciles }) => reconciles)) && 'reconciliation',
      this.setting.hasPrivateLinks && 'private links',
      this.kinds.some((kind) => kind.idleHooks().length > 0) && 'idle hooks',
    ].filter((each) => each !== false);
  }

  /** Plays them again with the same random numbers on both sides, until a peer hears anything differently. */
  async areIdenticalIn(stretches: readonly Stretch[]): Promise<boolean> {
    const elapsedMs = this.elapsedMs;
    this.#sharesDraws = true;
    let areIdentical = true;
    for (let at = 0; areIdentical && at < stretches.length; at++) {
      const { hearings } = await this.play(stretches[at]);
      const [ours, theirs] = hearings.map(({ links }) =>
        links
          .flat()
          .flatMap(({ heard }) =>
            heard.map(({ atMs, command, txs, message }) => `${atMs} ${command} ${txs} ${message && dataOf(message)}`),
          )
          .join(),
      );
      areIdentical = ours === theirs;
    }
    [this.#sharesDraws, this.elapsedMs] = [false, elapsedMs];
    return areIdentical;
  }

  async play(stretch: Stretch): Promise<Played> {
    if (isYieldDue()) await yieldToEventLoop();
    const isSuspect = stretch.conditions.broadcast === 'suspect';
    const timetable = (isSuspect ? suspectTimetableOf : timetableOf)(stretch);
    const servers = await this.#serversFor(stretch, transactionsFor(stretch, timetable));
    const startMs = servers[0].now();
    try {
      const hearings = await this.onEach(
        (side) => new (isSuspect ? SuspectPlay : Play)(servers[side], stretch, timetable, this.setting).run(),
        stretch,
      );
      for (const [side, { shortcomings }] of hearings.entries())
        for (const each of shortcomings) this.shortcomings[side].add(each);
      return { stretch, timetable, hearings, reading: this.reading };
    } catch (error) {
      this.stop();
      throw error;
    } finally {
      this.elapsedMs += servers[0].now() - startMs;
    }
  }

  /** One server for each side, which the caller stops. */
  async start(transactions: number, offersBloom: boolean, hasSmallMempool = false): Promise<Server[]> {
    const [servers, life] = [[] as Server[], this.#started++];
    const options = { transactions, offersBloom, hasSmallMempool, jumps: this.setting.jumps };
    await this.onEach(async (side) => {
      servers[side] = await this.kinds[side].start({
        ...options,
        seed: `${this.#seed}/server/${life}/${this.#sharesDraws ? 0 : side}`,
      });
    }).catch((error: unknown) => {
      for (const server of servers) server?.stop();
      throw error;
    });
    for (const [side, { shortcomings, full }] of servers.entries())
      for (const each of [...shortcomings, ...((this.#needs.has('core') && full?.shortcomings) || [])])
        this.shortcomings[side].add(each);
    // A build that lacks a type of link is dialled in the ordinary way instead. A model is held only to those that it has.
    const has = (type: LinkType) => (server: Server) => server.linkTypes.includes(type);
    for (const type of servers.flatMap(({ linkTypes }) => linkTypes))
      if (this.#needs.has('one-kind') || servers.every(has(type))) this.#needs.add(type as Need);
    if (this.#needs.has('core')) this.setting.common ??= commonTo(servers.map(({ full }) => full as FullNode));
    for (const feature of this.setting.common?.features ?? []) this.#needs.add(feature);
    return servers;
  }

  /** Waits for all sides before it throws, so that nothing is left under way. */
  async onEach<Result>(work: (side: number) => Promise<Result>, stretch?: Stretch): Promise<Result[]> {
    const outcomes = await Promise.allSettled(this.kinds.map((_, side) => work(side)));
    return outcomes.map((outcome, side) => {
      if (outcome.status === 'fulfilled') return outcome.value;
      throw outcome.reason instanceof ServerFailure
        ? new SideFailure(side, stretch, outcome.reason.message)
        : outcome.reason;
    });
  }

  stop(): void {
    for (const { servers } of this.#lives.values()) for (const server of servers) server.stop();
    this.#lives.clear();
  }

  /**
   * A policy's node starts afresh for each stretch, so that nothing that it drew at its start passes for a change.
   * Other servers are kept while they suit. One whose mempool has been full asks a higher fee for hours.
   */
  async #serversFor({ conditions, inPlaceOfOwn }: Stretch, transactions: number): Promise<readonly Server[]> {
    const offersBloom = conditions.service === 'bloom';
    const story = storyOf(conditions);
    const kind = story?.hasSmallMempool
      ? 'small'
      : `${offersBloom ? 'bloom' : 'plain'}${inPlaceOfOwn ? ', never sent' : ''}`;
    let life = this.#lives.get(kind);
    const mustBeYoung =
      conditions.uptime === 'fresh' && conditions.watch === 'minute' && !story && conditions.broadcast !== 'suspect';
    if (
      !life ||
      this.simulate ||
      life.transactionsLeft < transactions ||
      (mustBeYoung && life.servers[0].now() >= UPTIME_MS.hours)
    ) {
      for (const server of life?.servers ?? []) server.stop();
      this.#lives.delete(kind);
      const transactionsLeft = kind === 'small' ? transactions : LIFE;
      life = { servers: await this.start(transactionsLeft, offersBloom, kind === 'small'), transactionsLeft };
      this.#lives.set(kind, life);
    }
    life.transactionsLeft -= transactions;
    return life.servers;
  }
}

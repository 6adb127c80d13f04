import { setTimeout as sleep } from 'node:timers/promises';
import { randomStream } from '../../../node/random/random.js';
import { machineMs, type Segment, Timeline } from '../../../node/time/timeline.js';
import { adversaryOf } from '../../../supernode/profile.js';
import { simulates } from '../../experiment/abilities.js';
import type { Broadcast } from '../../experiment/draws.js';
import { adversaryPrograms, gridMs, type RunnableExperiment, relays } from '../../experiment/experiment.js';
import { recipientsOf } from '../../experiment/recipients.js';
import { reconcilingPeers } from '../../experiment/reconciling.js';
import { allowanceOf, targetsOf } from '../../experiment/targets.js';
import type { Trial } from '../../experiment/trial.js';
import type { Fidelity } from '../../record/format.js';
import { type Chain, spendCoin } from '../../servers/daemon/chain.js';
import { addCommand, type CommandCounts } from '../../servers/daemon/host.js';
import type { Control } from './control.js';
import { FidelityMeter, tickMs, toleranceMs } from './pacing/fidelity.js';
import type { SpeedController } from './pacing/speed-controller.js';
import { PendingTransactions } from './pending-transactions.js';
import { type Placement, populationOf, type SocketOptions } from './placement.js';
import type { PollReply, Start } from './roles/protocol.js';
import type { Costs } from './roles/usage.js';

/** A poll costs up to a millisecond, and so polling takes up to a third of one core. */
const ROUND_MS_PER_ROLE = 3;
const MIN_ROUND_MS = 40;
const MAX_EXTRA_ROUND_MS = 250;
const IDLE_ROUND_MS = 2000;
const START_LEAD_MS = 200;

export interface SessionParts {
  readonly control: Control;
  readonly placement: Placement;
  /** Per host. */
  readonly urls: readonly string[];
  readonly costs: Costs;
  readonly controller: SpeedController;
  /** Where there are daemons, which take only transactions that are valid on it. */
  readonly chain?: Chain;
  readonly onEvents: SocketOptions['onEvents'];
}

/** Rounds are longer where neither a stop nor a viewer waits on them. */
export function roundMsOf({ roles }: Placement, { setup }: RunnableExperiment, watched: boolean): number {
  const quickMs = Math.max(MIN_ROUND_MS, ROUND_MS_PER_ROLE * roles.length);
  return watched || setup.until.kind !== 'end' ? quickMs : Math.min(2 * quickMs, quickMs + MAX_EXTRA_ROUND_MS);
}

/** One experiment on a linked network. It polls every role in rounds, which carry orders out and news back. */
export class Session {
  readonly commands: CommandCounts = {};
  readonly meter: FidelityMeter;
  readonly pending: PendingTransactions;
  /** Called before each round. It may send whatever is due up to this policy time. */
  feed: ((horizonMs: number) => void) | undefined;
  readonly #experiment: RunnableExperiment;
  readonly #parts: SessionParts;
  readonly #roundMs: number;
  readonly #first: Segment;
  readonly #timeline: Timeline;
  #segments: Segment[] = [];
  #latestMs: number;
  #stopped = false;
  #polling: Promise<void> = Promise.resolve();

  constructor(experiment: RunnableExperiment, parts: SessionParts) {
    this.#experiment = experiment;
    this.#parts = parts;
    this.meter = new FidelityMeter(experiment);
    this.pending = new PendingTransactions(experiment, parts.placement, parts.onEvents);
    this.#roundMs = parts.controller.roundMs;
    this.#first = { wallMs: machineMs() + START_LEAD_MS + this.#roundMs, policyMs: 0, speed: parts.controller.speed };
    this.#timeline = new Timeline(this.#first);
    this.#latestMs = this.#first.wallMs;
  }

  /** The soonest that a transaction can be sent: one round to register it, and one to launch it. */
  get soonestMs(): number {
    return Math.max(0, this.#timeline.policyAt(machineMs() + 2 * this.#roundMs));
  }

  get seconds(): number {
    return (this.#latestMs - this.#first.wallMs) / 1000;
  }

  /** The mean so far. */
  get speed(): number {
    return this.seconds > 0 ? this.#timeline.policyAt(this.#latestMs) / this.seconds / 1000 : this.#first.speed;
  }

  /** How many transactions' worth of the work in flight is done. */
  get partlyDone(): number {
    const { load } = this.#parts.controller;
    const nowMs = this.#timeline.policyAt(this.#latestMs);
    const sent = this.pending.plannedTimesMs.reduce((total, startMs) => total + load.messagesBy(nowMs - startMs), 0);
    return load.messages > 0 ? sent / load.messages : 0;
  }

  async start(): Promise<void> {
    const { control, costs } = this.#parts;
    const reconciling = reconcilingPeers(this.#experiment);
    costs.restart(await control.callAll('start', (role) => this.#startOf(role, reconciling)));
    this.#polling = this.#poll().catch((error) => control.fail(error));
  }

  send(broadcast: Broadcast, atMs: number, done: (trial: Trial | undefined) => void): void {
    const { chain } = this.#parts;
    const { tx } = broadcast;
    const valid = chain && spendCoin(chain, tx, randomStream(this.#experiment.setup.drawSeed, 'transaction', tx));
    if (this.#stopped) done(undefined);
    else this.pending.add(valid ? { ...broadcast, transaction: valid } : broadcast, atMs, done);
  }

  fidelity(): Fidelity {
    const { speed, seconds } = this;
    const clockUncertaintyMs = this.#parts.control.clocks.uncertaintyMs * speed;
    return this.meter.fidelity({ clockUncertaintyMs, speed, elapsedMs: 1000 * seconds * speed });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.pending.cancel();
    await this.#polling;
  }

  #startOf(role: number, reconciling: ReadonlyMap<number, readonly number[]>): Start {
    const { setup, programs, adversaryFiles } = this.#experiment;
    const { policies, roles, regions } = populationOf(this.#experiment);
    const { placement, control, urls } = this.#parts;
    const { acts, spies, hearsRefusals } = adversaryOf(setup);
    // Ties with the last report count to the end of its step.
    const marginMs = gridMs(setup) ?? toleranceMs(this.#experiment);
    const start = {
      first: this.#first,
      offsetMs: control.clocks.offsetMs(role),
      tickMs: tickMs(this.#experiment),
      adversary: {
        seed: setup.relaySeed,
        programs: adversaryPrograms(setup, adversaryFiles),
        drops: spies?.drop === true,
        hearsRefusals,
        allowance: allowanceOf(setup),
        meetsHangUps: !simulates(setup),
      },
      stopAfter: setup.until.kind === 'reports' ? { reports: setup.until.count, marginMs } : undefined,
    };
    if (role >= placement.hosts) {
      const own = new Set(placement.nodes[role]);
      const targets = acts ? targetsOf(this.#experiment).filter(({ server }) => own.has(server)) : undefined;
      return { ...start, adversary: { ...start.adversary, targets } };
    }
    const servers = recipientsOf(this.#experiment);
    const relay = {
      seed: setup.relaySeed,
      programs,
      policies: placement.nodes[role].map((node) => policies[node]),
      relaysOthers: placement.nodes[role].map((node) => relays(roles[node])),
      reconciling: placement.nodes[role].map((node) => reconciling.get(node) ?? []),
      addresses:
        servers.length > 0 ? { servers, urls: servers.map((node) => urls[placement.hostOf[node]]) } : undefined,
      runsToEnd: setup.until.kind === 'end',
      latency: setup.latency && { model: setup.latency, regions: [...regions] },
      churn: setup.churn && { ...setup.churn, nodes: roles.length, seed: `${setup.drawSeed}/churn` },
    };
    return { ...start, relay };
  }

  async #poll(): Promise<void> {
    const { controller } = this.#parts;
    for (let roundAtMs = 0; !this.#stopped; ) {
      this.feed?.(controller.horizonMs(this.#timeline));
      const change = controller.steer(this.#timeline, this.pending, this.meter.delays.meanMs);
      if (change) this.#segments.push(change);
      if (this.pending.size === 0 && !change && machineMs() < roundAtMs + IDLE_ROUND_MS) await sleep(MIN_ROUND_MS / 4);
      else {
        roundAtMs = machineMs();
        await this.#round();
      }
    }
  }

  async #round(): Promise<void> {
    const { control, placement, costs, controller } = this.#parts;
    const beganMs = machineMs();
    const orders = this.pending.takeOrders();
    const segments = this.#segments.splice(0);
    const answers: Promise<PollReply>[] = [];
    // Spread over the round, since waking every process at once would delay whichever has a message to handle.
    for (let role = 0; role < placement.roles.length; role++) {
      const waitMs = beganMs + ((role + 1) / placement.roles.length) * this.#roundMs - machineMs();
      if (waitMs >= 1) await sleep(waitMs);
      answers.push(control.call(role, 'poll', { offsetMs: control.clocks.offsetMs(role), segments, ...orders(role) }));
      answers[role].catch(() => {});
    }
    const replies = await Promise.all(answers);
    if (this.#stopped) return;
    this.#latestMs = Math.max(this.#latestMs, machineMs());
    for (const reply of replies) {
      this.pending.apply(reply, this.#timeline);
      this.meter.delays.add(reply);
      controller.observe(reply);
      for (const [command, { messages, bytes }] of Object.entries(reply.commands ?? {}))
        addCommand(this.commands, command, messages, bytes);
    }
    costs.update(replies.map(({ usage }) => usage));
    const round = {
      beganMs: this.#timeline.policyAt(beganMs - control.clocks.uncertaintyMs),
      endedMs: this.#timeline.policyAt(this.#latestMs),
    };
    this.pending.settle(round, (trial) => this.meter.inspect(trial));
  }
}

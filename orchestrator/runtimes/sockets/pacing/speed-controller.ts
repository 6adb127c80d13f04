import { machineMs, type Segment, type Timeline } from '../../../../node/time/timeline.js';
import type { RunnableExperiment } from '../../../experiment/experiment.js';
import type { PollReply } from '../roles/protocol.js';
import { HopDelays, toleranceMs } from './fidelity.js';
import { Load } from './load.js';
import { type Pace, Pacer } from './pacer.js';

const MIN_INTERVAL_MS = 250;
const LEAD_MARGIN_MS = 100;
/** A first guess of the messages that a core carries each second. The pacer corrects it. */
const MESSAGES_PER_CORE = { packed: 7500, crowded: 2000 };
/** With more hosts than this to a core, nearly every message has to wake a process. */
const CROWDED_HOSTS = 8;
/** Telling one role of a transaction, and later of its end, costs about this much of a message. */
const MESSAGES_PER_ROLE = 0.15;
/** Relay runs on for a round or two after a stop, which the pilot does not see. */
const OVERRUN = 2;
/** Per interval. A stopped transaction leaves timers that the pilot does not see, so such a run speeds up slowly. */
const SPEED_UP = { whole: 2, cut: 1.06 };
/**
 * A long run's tolerance is so tight that one flood would take minutes. It is therefore paced as a run of this many
 * times the transactions sent so far, which costs the whole run 6 % of its tolerance.
 */
const PACED_AHEAD = 16;
/** A run opens with the transactions that the machine should carry in so many seconds, and no more than `most`. */
const OPENING = { seconds: 5, most: 50 };
/** A run this short is sent at once, since waiting for its first floods would add a fifth to it. */
const SHORT_RUN = { seconds: 30, transactions: 400 };
/** Each transaction that is kept lets so many more be sent. */
const SENT_PER_KEPT = 4;

/** Sets a session's speed: the user's, or else the pacer's. A change is timed to reach every role before it applies. */
export class SpeedController {
  readonly load: Load;
  readonly roundMs: number;
  readonly #experiment: RunnableExperiment;
  readonly #leadMs: number;
  readonly #intervalMs: number;
  #pacer: Pacer | undefined;
  #wanted: number | undefined;
  #recent: HopDelays;
  #steeredAtMs = 0;
  #opening = Number.POSITIVE_INFINITY;
  readonly #paces: (Pace & { readonly fromMs: number })[] = [];
  /** The latest that was chosen. */
  speed: number;

  constructor(
    experiment: RunnableExperiment,
    machine: { roundMs: number; cores: number; hosts: number },
    speed: number | undefined,
  ) {
    this.#experiment = experiment;
    this.roundMs = machine.roundMs;
    this.#leadMs = 2 * machine.roundMs + LEAD_MARGIN_MS;
    this.#intervalMs = Math.max(MIN_INTERVAL_MS, machine.roundMs);
    this.#recent = new HopDelays(experiment);
    const load = Load.of(experiment);
    this.load = load;
    this.speed = speed ?? 1;
    if (speed !== undefined) return;
    const { until, transactions, rate = 0 } = experiment.setup;
    const { cores, hosts } = machine;
    const perCore = MESSAGES_PER_CORE[hosts > CROWDED_HOSTS * cores ? 'crowded' : 'packed'];
    const throughput = (perCore * Math.min(cores, hosts)) / (until.kind === 'end' ? 1 : OVERRUN);
    const control = MESSAGES_PER_ROLE * hosts;
    const messagesBy = (ageMs: number): number => load.messagesBy(ageMs) + (ageMs > 0 ? control : 0);
    this.#pacer = new Pacer({ messagesBy }, this.#toleranceMs(0), throughput);
    const perSecond = throughput / (load.messages + control);
    if (transactions > Math.min(SHORT_RUN.seconds * perSecond, SHORT_RUN.transactions)) {
      this.#opening = Math.min(Math.ceil(OPENING.seconds * perSecond), OPENING.most);
    }
    this.speed = Math.min(this.#pacer.top, perSecond / rate);
  }

  /** Whether it chooses the speed itself. */
  get paces(): boolean {
    return this.#pacer !== undefined;
  }

  /** How many transactions may have been sent in all. Floods share the machine, so with too many at once none ends. */
  sendLimit(kept: number): number {
    return this.#opening + SENT_PER_KEPT * kept;
  }

  noteSent(transactions: number): void {
    this.#pacer?.setTolerance(this.#toleranceMs(transactions));
  }

  fix(speed: number): void {
    this.#pacer = undefined;
    this.#wanted = speed;
  }

  observe(reply: PollReply): void {
    this.#recent.add(reply);
  }

  /** Broadcasts up to this policy time must be known now, for the roles and for the next choice of speed. */
  horizonMs(timeline: Timeline): number {
    return timeline.policyAt(machineMs() + this.#leadMs) + 2 * SPEED_UP.whole * this.speed * this.#intervalMs;
  }

  /** Returns the change that it made to the timeline, if any. `overallMs` is the run's mean hop so far. */
  steer(timeline: Timeline, pending: { readonly plannedTimesMs: number[] }, overallMs: number): Segment | undefined {
    const nowMs = machineMs();
    const fromMs = nowMs + this.#leadMs;
    if (this.#pacer && nowMs >= this.#steeredAtMs + this.#intervalMs) {
      const paces = this.#paces;
      const measuredAtMs = (this.#steeredAtMs + nowMs) / 2;
      while (paces.length > 1 && paces[1].fromMs <= measuredAtMs) paces.shift();
      if (paces[0]?.fromMs <= measuredAtMs) this.#pacer.learn(paces[0], this.#recent.meanMs, overallMs);
      const pace = this.#pacer.choose(
        pending.plannedTimesMs,
        timeline.policyAt(fromMs),
        2 * this.#intervalMs,
        this.speed * SPEED_UP[this.#experiment.setup.until.kind === 'end' ? 'whole' : 'cut'],
      );
      paces.push({ ...pace, fromMs });
      this.#wanted = pace.speed;
      this.#recent = new HopDelays(this.#experiment);
      this.#steeredAtMs = nowMs;
    }
    if (this.#wanted === undefined || this.#wanted === this.speed) return undefined;
    this.speed = this.#wanted;
    return timeline.changeSpeed(fromMs, this.speed);
  }

  #toleranceMs(sent: number): number {
    return toleranceMs(this.#experiment, Math.min(PACED_AHEAD * sent, this.#experiment.setup.transactions));
  }
}

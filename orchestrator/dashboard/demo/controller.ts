import { adversaryOf } from '../../../supernode/adversaries/index.js';
import type { Trial } from '../../experiment/trial.js';
import { type SocketNetwork, startNetwork } from '../../runtimes/sockets/network.js';
import { ProcessLauncher } from '../../runtimes/sockets/processes/launcher.js';
import { resolveEstimators } from '../../scenario/estimators.js';
import { oneAtATime } from '../../support/async.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import { factsOf } from '../describe.js';
import { drawingOf } from '../drawing.js';
import { fittingEstimators, type LiveEstimator } from '../live-estimator.js';
import type { PageState } from '../page-state.js';
import { openingPlayback, wholePlayback } from '../playback.js';
import { PACES, type Selection } from '../protocol.js';
import type { Command } from '../server.js';
import type { Menu } from './menu.js';
import { type DemoFolder, Round } from './round.js';
import { DemoScores } from './scores.js';

const MEASURE_EVERY_MS = 1000;
/** Sent and not yet scored. It bounds what a slow estimator or a held key can pile up. */
const MOST_PENDING = 500;
/** Automatic turns itself off after so many, so that a forgotten demo fills no disk. */
const MOST_AUTOMATIC = 5000;

/** What the demo is doing now. */
interface Current {
  readonly selection: Selection;
  readonly round: Round;
  readonly live: LiveEstimator;
}

/** Carries out the page's commands on the live network. */
export class DemoController {
  /** Rejects when the demo cannot go on. */
  readonly failure: Promise<never>;
  readonly #menu: Menu;
  readonly #folder: DemoFolder;
  readonly #pageState: PageState;
  readonly #reporter: Reporter;
  readonly #scores = new DemoScores();
  #fail!: (error: unknown) => void;
  #network: SocketNetwork | undefined;
  #current: Current | undefined;
  #staged: { readonly id: number; readonly trial: Trial } | undefined;
  readonly #turns = oneAtATime();
  #rounds = 0;
  #pending = 0;
  #automaticLeft = 0;
  #automaticTimer: NodeJS.Timeout | undefined;
  #measureTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(menu: Menu, folder: DemoFolder, pageState: PageState, reporter: Reporter) {
    this.#menu = menu;
    this.#folder = folder;
    this.#pageState = pageState;
    this.#reporter = reporter;
    this.failure = new Promise((_, reject) => {
      this.#fail = reject;
    });
    pageState.on('pace', () => {
      if (this.#current && !this.#closed) this.#setSpeed(this.#current.round);
      this.#planAutomatic();
    });
  }

  start(): Promise<void> {
    return this.#inTurn(async () => {
      const { scenario, experiment } = await this.#menu.variantFor(this.#menu.first, this.#reporter);
      this.#pageState.update({ message: 'Laying out the graph', facts: factsOf(scenario, experiment) });
      this.#pageState.draw(await drawingOf(experiment.population, this.#reporter.signal));
      await this.#adopt({ ...this.#menu.first, estimator: resolveEstimators(scenario.estimator)[0].name });
      this.#measureTimer = setInterval(() => this.#measure(), MEASURE_EVERY_MS);
    });
  }

  async handle(command: Command): Promise<void> {
    if (!this.#current || this.#closed) throw new InputError('The network is not running yet.');
    switch (command.kind) {
      case 'broadcast':
        if (this.#pageState.state.phase !== 'ready')
          throw new InputError('The network is changing. Try again in a moment.');
        if (this.#pending >= MOST_PENDING) throw new InputError('Too many transactions are under way. Wait a moment.');
        return this.#send(this.#current, command.node, true);
      case 'set':
        return this.#inTurn(() => this.#change(command.change));
      case 'automatic':
        this.#automaticLeft = MOST_AUTOMATIC;
        this.#pageState.update({ automatic: command.on });
        return this.#planAutomatic();
      default:
        throw new InputError('That command is for a replay.');
    }
  }

  async close(problem: string | undefined): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#automaticTimer);
    clearInterval(this.#measureTimer);
    if (this.#pageState.state.phase === 'ready') this.#measure();
    try {
      await this.#current?.round.finish(problem);
    } finally {
      await this.#network?.close();
    }
  }

  #inTurn(job: () => Promise<void>): Promise<void> {
    return this.#turns(() => (this.#closed ? undefined : job()));
  }

  async #change(change: Partial<Selection>): Promise<void> {
    const selection = { ...(this.#current as Current).selection, ...change };
    if (change.estimator !== undefined && !this.#pageState.state.choices?.estimators.includes(change.estimator)) {
      throw new InputError('That estimator is not among the choices.');
    }
    await this.#adopt(selection);
  }

  async #adopt({ estimator: wanted, ...choice }: Selection): Promise<void> {
    const variant = await this.#menu.variantFor(choice, this.#reporter);
    const estimators = fittingEstimators(variant.experiment);
    const estimator = estimators.includes(wanted) ? wanted : estimators[0];
    if (estimator !== wanted)
      this.#reporter.notice(`${wanted} does not fit every setting. ${estimator} took its place.`);
    const before = this.#current;
    this.#pageState.update({ phase: 'busy', message: `Preparing ${estimator}` });
    const live = await this.#scores.estimatorFor(variant, choice, estimator, this.#reporter).catch((error) => {
      if (before) this.#pageState.update({ phase: 'ready' });
      throw error;
    });
    let round = before?.round;
    if (round?.variant !== variant) {
      const folder = (): string => this.#folder.nextRecord(choice.policy);
      const next = new Round(variant, ++this.#rounds, folder, this.#fail);
      await this.#begin(next).catch((error) => {
        // A network that is half changed cannot be trusted.
        if (before) this.#fail(error);
        throw error;
      });
      round = next;
    }
    const current = { selection: { ...choice, estimator }, round, live };
    this.#current = current;
    this.#pageState.update({
      phase: 'ready',
      selection: current.selection,
      adversary: adversaryOf(variant.experiment.setup),
      choices: { ...this.#menu.choices, estimators },
    });
    this.#measure();
    this.#planAutomatic();
    this.#count(current).catch((error) => this.#reporter.notice(messageOf(error)));
    await this.#estimateShown();
  }

  async #begin(round: Round): Promise<void> {
    if (this.#network && this.#current) {
      this.#current.round.facts = this.#network.facts();
      await this.#current.round.finish();
      this.#staged = undefined;
      this.#pageState.stage(undefined);
      this.#pageState.update({ fidelity: undefined, message: 'Changing the network', record: undefined });
      // Before the change, so that the new nodes never run at the old speed.
      this.#setSpeed(round);
      await this.#network.reconfigure(round.experiment);
    } else {
      this.#pageState.update({ message: 'Starting the nodes' });
      const options = {
        hosts: round.variant.scenario.hosts,
        speed: round.variant.speed,
        maxTheta: Math.max(...this.#menu.choices.thetas),
        onEvents: this.#pageState.extend.bind(this.#pageState),
      };
      this.#network = await startNetwork(round.experiment, new ProcessLauncher(), options, this.#reporter);
      this.#network.failure.catch(this.#fail);
    }
    this.#setSpeed(round);
    const facts = factsOf(round.variant.scenario, round.experiment, this.#network.facts().processes);
    this.#pageState.update({ facts, linkCounts: await this.#network.linkCounts() });
  }

  #setSpeed({ variant }: Round): void {
    const speed = variant.speed * PACES[this.#pageState.state.pace];
    this.#network?.setSpeed(speed);
    this.#pageState.update({ speed });
  }

  #measure(): void {
    // While the network changes, its measurements belong to neither round.
    if (!this.#network || !this.#current || this.#pageState.state.phase !== 'ready') return;
    const facts = this.#network.facts();
    this.#current.round.facts = facts;
    if (JSON.stringify(facts.fidelity) === JSON.stringify(this.#pageState.state.fidelity)) return;
    this.#pageState.update({ fidelity: facts.fidelity });
    this.#showScores();
  }

  #planAutomatic(): void {
    clearTimeout(this.#automaticTimer);
    const { automatic, speed = 1 } = this.#pageState.state;
    if (!automatic || !this.#current || this.#closed) return;
    const sendNext = (): void => {
      try {
        if (this.#current && this.#pageState.state.phase === 'ready' && this.#pending < MOST_PENDING) {
          this.#send(this.#current, undefined, this.#pageState.free);
          if (--this.#automaticLeft <= 0) this.#pageState.update({ automatic: false });
        }
        this.#planAutomatic();
      } catch (error) {
        this.#fail(error);
      }
    };
    this.#automaticTimer = setTimeout(sendNext, this.#current.round.gapMs / speed);
  }

  #send({ round }: Current, source: number | undefined, onStage: boolean): void {
    const broadcast = round.draw(source);
    if (this.#pageState.state.record !== round.directory) this.#pageState.update({ record: round.directory });
    const id = onStage ? this.#pageState.stage(openingPlayback(round.experiment, broadcast)) : undefined;
    const ending = (this.#network as SocketNetwork).broadcast(broadcast);
    const tell = async (trial: Trial | undefined): Promise<void> => {
      if (!trial || id === undefined || this.#pageState.playback?.id !== id) return;
      this.#staged = { id, trial };
      await this.#estimateShown();
    };
    const score = async (trial: Trial | undefined): Promise<void> => {
      if (!trial) return;
      this.#scores.add(round, trial, source !== undefined);
      if (this.#current?.round === round) await this.#count(this.#current);
    };
    this.#pending++;
    Promise.all([ending.then(tell), round.record(ending).then(score)])
      .catch(this.#fail)
      .finally(() => this.#pending--);
  }

  async #estimateShown(): Promise<void> {
    const [staged, live] = [this.#staged, this.#current?.live];
    if (!staged || !live) return;
    const playback = await wholePlayback(live, staged.trial, staged.trial.spread);
    if (live === this.#current?.live) this.#pageState.revise(staged.id, playback);
  }

  #count({ round, live }: Current): Promise<void> {
    this.#showScores();
    return this.#scores.catchUp(round.variant, live, this.#reporter.signal, () => this.#showScores());
  }

  #showScores(): void {
    this.#pageState.score(this.#scores.rows(this.#current?.live));
  }
}

import { InputError, messageOf } from '../../errors.js';
import { resolveEstimators } from '../../estimation/registry.js';
import type { Trial } from '../../experiment/trial.js';
import type { Reporter } from '../../reporter.js';
import type { LiveNetwork } from '../../sockets/live.js';
import { startNetwork } from '../../sockets/network.js';
import { ProcessLauncher } from '../../sockets/process-launcher.js';
import type { Board } from '../board.js';
import type { Command } from '../commands.js';
import { factsOf } from '../describe.js';
import { drawingOf } from '../drawing.js';
import { fittingEstimators, type Judge } from '../judge.js';
import { PACES, type Setting } from '../protocol.js';
import { openingScript, wholeScript } from '../story.js';
import type { Menu } from './menu.js';
import { Round } from './round.js';
import type { Shelf } from './shelf.js';
import { Standings } from './standings.js';

const MEASURE_EVERY_MS = 1000;
/** Sent and not yet scored. It bounds what a slow estimator or a held key can pile up. */
const MOST_PENDING = 500;
/** Automatic turns itself off after so many, so that a forgotten demo fills no disk. */
const MOST_AUTOMATIC = 5000;

/** What the demo is doing now. */
interface Act {
  readonly setting: Setting;
  readonly round: Round;
  readonly judge: Judge;
}

/** Carries out the page's commands on the live network. */
export class Presenter {
  /** Rejects when the demo cannot go on. */
  readonly failure: Promise<never>;
  readonly #menu: Menu;
  readonly #shelf: Shelf;
  readonly #board: Board;
  readonly #reporter: Reporter;
  readonly #standings = new Standings();
  #fail!: (error: unknown) => void;
  #network: LiveNetwork | undefined;
  #act: Act | undefined;
  #staged: { readonly id: number; readonly trial: Trial } | undefined;
  #changing: Promise<unknown> = Promise.resolve();
  #rounds = 0;
  #pending = 0;
  #automaticLeft = 0;
  #automaticTimer: NodeJS.Timeout | undefined;
  #measureTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(menu: Menu, shelf: Shelf, board: Board, reporter: Reporter) {
    this.#menu = menu;
    this.#shelf = shelf;
    this.#board = board;
    this.#reporter = reporter;
    this.failure = new Promise((_, reject) => {
      this.#fail = reject;
    });
    board.on('pace', () => {
      if (this.#act && !this.#closed) this.#setSpeed(this.#act.round);
      this.#planAutomatic();
    });
  }

  start(): Promise<void> {
    return this.#inTurn(async () => {
      const { scenario, experiment } = await this.#menu.variantFor(this.#menu.first, this.#reporter);
      this.#board.update({ message: 'Laying out the graph', facts: factsOf(scenario, experiment) });
      this.#board.draw(await drawingOf(experiment.population, this.#reporter.signal));
      await this.#adopt({ ...this.#menu.first, estimator: resolveEstimators(scenario.estimator)[0].name });
      this.#measureTimer = setInterval(() => this.#measure(), MEASURE_EVERY_MS);
    });
  }

  async obey(command: Command): Promise<void> {
    if (!this.#act || this.#closed) throw new InputError('The network is not running yet.');
    switch (command.kind) {
      case 'broadcast':
        if (this.#board.state.phase !== 'ready')
          throw new InputError('The network is changing. Try again in a moment.');
        if (this.#pending >= MOST_PENDING) throw new InputError('Too many transactions are under way. Wait a moment.');
        return this.#send(this.#act, command.node, true);
      case 'set':
        return this.#inTurn(() => this.#change(command.change));
      case 'automatic':
        this.#automaticLeft = MOST_AUTOMATIC;
        this.#board.update({ automatic: command.on });
        return this.#planAutomatic();
      default:
        throw new InputError('That command is for a replay.');
    }
  }

  async close(problem: string | undefined): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#automaticTimer);
    clearInterval(this.#measureTimer);
    if (this.#board.state.phase === 'ready') this.#measure();
    try {
      this.#act?.round.finish(problem);
    } finally {
      await this.#network?.close();
    }
  }

  #inTurn(job: () => Promise<void>): Promise<void> {
    const done = this.#changing.then(() => (this.#closed ? undefined : job()));
    this.#changing = done.catch(() => {});
    return done;
  }

  async #change(change: Partial<Setting>): Promise<void> {
    const setting = { ...(this.#act as Act).setting, ...change };
    if (change.estimator !== undefined && !this.#board.state.choices?.estimators.includes(change.estimator)) {
      throw new InputError('That estimator is not among the choices.');
    }
    await this.#adopt(setting);
  }

  async #adopt({ estimator: wanted, ...choice }: Setting): Promise<void> {
    const variant = await this.#menu.variantFor(choice, this.#reporter);
    const estimators = fittingEstimators(variant.experiment);
    const estimator = estimators.includes(wanted) ? wanted : estimators[0];
    if (estimator !== wanted)
      this.#reporter.notice(`${wanted} does not fit every setting. ${estimator} took its place.`);
    const before = this.#act;
    this.#board.update({ phase: 'busy', message: `Preparing ${estimator}` });
    const judge = await this.#standings.judgeFor(variant, choice, estimator, this.#reporter).catch((error) => {
      if (before) this.#board.update({ phase: 'ready' });
      throw error;
    });
    let round = before?.round;
    if (round?.variant !== variant) {
      const folder = (): string => this.#shelf.nextRecord(choice.policy);
      const next = new Round(variant, ++this.#rounds, folder);
      await this.#begin(next).catch((error) => {
        // A network that is half changed cannot be trusted.
        if (before) this.#fail(error);
        throw error;
      });
      round = next;
    }
    const act = { setting: { ...choice, estimator }, round, judge };
    this.#act = act;
    this.#board.update({ phase: 'ready', setting: act.setting, choices: { ...this.#menu.choices, estimators } });
    this.#measure();
    this.#planAutomatic();
    this.#count(act).catch((error) => this.#reporter.notice(messageOf(error)));
    await this.#judgeStaged();
  }

  async #begin(round: Round): Promise<void> {
    if (this.#network && this.#act) {
      this.#act.round.measure(this.#network.facts());
      this.#act.round.finish();
      this.#staged = undefined;
      this.#board.stage(undefined);
      this.#board.update({ fidelity: undefined, message: 'Changing the network', record: undefined });
      // Before the change, so that the new nodes never run at the old speed.
      this.#setSpeed(round);
      await this.#network.reconfigure(round.experiment);
    } else {
      this.#board.update({ message: 'Starting the nodes' });
      const options = {
        hosts: round.variant.scenario.hosts,
        speed: round.variant.speed,
        maxTheta: Math.max(...this.#menu.choices.thetas),
        onEvents: this.#board.extend.bind(this.#board),
      };
      this.#network = await startNetwork(round.experiment, new ProcessLauncher(), options, this.#reporter);
      this.#network.failure.catch(this.#fail);
    }
    this.#setSpeed(round);
    const facts = factsOf(round.variant.scenario, round.experiment, this.#network.facts().processes);
    this.#board.update({ facts, census: await this.#network.census() });
  }

  #setSpeed({ variant }: Round): void {
    const speed = variant.speed * PACES[this.#board.state.pace];
    this.#network?.setSpeed(speed);
    this.#board.update({ speed });
  }

  #measure(): void {
    // While the network changes, its measurements belong to neither round.
    if (!this.#network || !this.#act || this.#board.state.phase !== 'ready') return;
    const facts = this.#network.facts();
    this.#act.round.measure(facts);
    if (JSON.stringify(facts.fidelity) === JSON.stringify(this.#board.state.fidelity)) return;
    this.#board.update({ fidelity: facts.fidelity });
    this.#showScores();
  }

  #planAutomatic(): void {
    clearTimeout(this.#automaticTimer);
    const { automatic, speed = 1 } = this.#board.state;
    if (!automatic || !this.#act || this.#closed) return;
    const sendNext = (): void => {
      try {
        if (this.#act && this.#board.state.phase === 'ready' && this.#pending < MOST_PENDING) {
          this.#send(this.#act, undefined, this.#board.free);
          if (--this.#automaticLeft <= 0) this.#board.update({ automatic: false });
        }
        this.#planAutomatic();
      } catch (error) {
        this.#fail(error);
      }
    };
    this.#automaticTimer = setTimeout(sendNext, this.#act.round.gapMs / speed);
  }

  #send({ round }: Act, source: number | undefined, onStage: boolean): void {
    const broadcast = round.draw(source);
    if (this.#board.state.record !== round.directory) this.#board.update({ record: round.directory });
    const id = onStage ? this.#board.stage(openingScript(round.experiment, broadcast)) : undefined;
    const ending = (this.#network as LiveNetwork).broadcast(broadcast);
    const tell = async (trial: Trial | undefined): Promise<void> => {
      if (!trial || id === undefined || this.#board.story?.id !== id) return;
      this.#staged = { id, trial };
      await this.#judgeStaged();
    };
    const score = async (trial: Trial | undefined): Promise<void> => {
      if (!trial) return;
      this.#standings.add(round, trial, source !== undefined);
      if (this.#act?.round === round) await this.#count(this.#act);
    };
    this.#pending++;
    Promise.all([ending.then(tell), round.record(ending).then(score)])
      .catch(this.#fail)
      .finally(() => this.#pending--);
  }

  async #judgeStaged(): Promise<void> {
    const [staged, judge] = [this.#staged, this.#act?.judge];
    if (!staged || !judge) return;
    const script = await wholeScript(judge, staged.trial, staged.trial.spread);
    if (judge === this.#act?.judge) this.#board.revise(staged.id, script);
  }

  #count({ round, judge }: Act): Promise<void> {
    this.#showScores();
    return this.#standings.catchUp(round.variant, judge, this.#reporter.signal, () => this.#showScores());
  }

  #showScores(): void {
    this.#board.score(this.#standings.rows(this.#act?.judge));
  }
}

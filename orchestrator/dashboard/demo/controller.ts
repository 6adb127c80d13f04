import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import { adversaryOf } from '../../../supernode/profile.js';
import type { Broadcast } from '../../experiment/draws.js';
import { isMemoryless } from '../../experiment/experiment.js';
import { resolveEstimators } from '../../scenario/estimators.js';
import { InputError } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import type { Command } from '../commands.js';
import { factsOf } from '../describe.js';
import { drawingOf, layoutOf } from '../drawing.js';
import { Driver } from '../driver.js';
import { fittingEstimators } from '../live-estimator.js';
import type { PageState } from '../page-state.js';
import { openingPlayback } from '../playback.js';
import { type Layout, type Playback, type Selection, WALLET_PAYMENTS } from '../protocol.js';
import { type Origin, type Score, Scoreboard } from '../score.js';
import type { Menu, Variant } from './menu.js';
import { type DemoFolder, Round } from './round.js';
import { DemoScores } from './scores.js';
import { Side } from './side.js';

const MEASURE_EVERY_MS = 1000;
/** Sent and not yet scored. It bounds what a slow estimator or a held key can pile up. */
const MOST_PENDING = 500;
/** Automatic turns itself off after so many, so that a forgotten demo fills no disk. */
const MOST_AUTOMATIC = 5000;
/** The second network is packed, so that it starts in a moment and leaves the machine to the first. */
const PACKED_HOSTS = 2;

/** A run's minute between payments would outlast an audience. So many of a policy's delays let most flushes pass. */
const DELAYS_PER_PAYMENT = 2;

/** A wallet's first payment, whose sender, spies and place on stage the others share. */
type FirstPayment = Pick<Broadcast, 'source' | 'spies'> & { readonly id: number | undefined };

/** What one side of the stage is to run. */
interface Wanted {
  readonly policy: string;
  readonly variant: Variant;
  readonly score: Score;
}

/** Carries out the page's commands on the live networks. */
export class DemoController {
  /** Rejects when the demo cannot go on. */
  readonly failure: Promise<never>;
  readonly #menu: Menu;
  readonly #folder: DemoFolder;
  readonly #pageState: PageState;
  readonly #reporter: Reporter;
  readonly #board: Scoreboard;
  readonly #scores: DemoScores;
  readonly #sides: Side[] = [];
  readonly #turns = pLimit(1);
  #fail!: (error: unknown) => void;
  #layout!: Layout;
  #rounds = 0;
  #automaticLeft = 0;
  #automaticTimer: NodeJS.Timeout | undefined;
  #measureTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(menu: Menu, folder: DemoFolder, pageState: PageState, reporter: Reporter) {
    this.#menu = menu;
    this.#folder = folder;
    this.#pageState = pageState;
    this.#reporter = reporter;
    this.#board = new Scoreboard(pageState, reporter);
    this.#scores = new DemoScores(this.#board);
    this.failure = new Promise((_, reject) => {
      this.#fail = reject;
    });
    pageState.addEventListener('pace', () => {
      if (this.#closed) return;
      for (const side of this.#sides) side.keepPace();
      pageState.update({ speed: this.#sides[0]?.speed });
      this.#planAutomatic();
    });
  }

  start(): Promise<void> {
    return this.#inTurn(async () => {
      const { scenario, experiment } = await this.#menu.variantFor(this.#menu.first, this.#reporter);
      this.#pageState.update({ facts: factsOf(scenario, experiment) });
      await this.#layOut(experiment);
      await this.#adopt({ ...this.#menu.first, beside: '', estimator: resolveEstimators(scenario.estimator)[0].name });
      this.#measureTimer = setInterval(() => this.#measure(), MEASURE_EVERY_MS);
    });
  }

  async steer(command: Command): Promise<void> {
    if (!this.#pageState.state.selection || this.#closed) throw new InputError('The network is not running yet.');
    switch (command.kind) {
      case 'broadcast':
      case 'wallet':
        if (!this.#ready) throw new InputError('The network is changing. Try again in a moment.');
        if (this.#crowded) throw new InputError('Too many transactions are under way. Wait a moment.');
        return command.kind === 'wallet' ? this.#sendWallet() : void this.#send(command.node, 1);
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
    this.#measure();
    try {
      await Promise.all(this.#sides.map((side) => side.finish(problem)));
    } finally {
      await Promise.all(this.#sides.map(({ network }) => network.close()));
    }
  }

  get #ready(): boolean {
    return this.#pageState.state.phase === 'ready';
  }

  get #crowded(): boolean {
    return this.#sides.some(({ pending }) => pending >= MOST_PENDING);
  }

  #inTurn(job: () => Promise<void>): Promise<void> {
    return this.#turns(() => (this.#closed ? undefined : job()));
  }

  async #change(change: Partial<Selection>): Promise<void> {
    const { selection: before, choices } = this.#pageState.state;
    const selection = { ...(before as Selection), ...change };
    if (change.estimator !== undefined && !choices?.estimators.includes(change.estimator)) {
      throw new InputError('That estimator is not among the choices.');
    }
    await this.#adopt(selection);
  }

  async #adopt(asked: Selection): Promise<void> {
    const policies = [asked.policy, asked.beside].filter((policy, place) => place === 0 || policy !== '');
    const variants: Variant[] = [];
    for (const policy of policies) variants.push(await this.#menu.variantFor({ ...asked, policy }, this.#reporter));
    if (variants[0] === variants[1]) throw new InputError('Side by side needs two different policies.');
    const estimators = variants
      .map(({ experiment }) => fittingEstimators(experiment))
      .reduce((some, others) => some.filter((name) => others.includes(name)));
    const estimator = estimators.includes(asked.estimator) ? asked.estimator : estimators[0];
    if (estimator !== asked.estimator) {
      this.#reporter.notice(`${asked.estimator} does not fit every setting. ${estimator} took its place.`);
    }
    const running = this.#sides.length > 0;
    this.#measure();
    this.#pageState.update({ phase: 'busy', message: `Preparing ${estimator}` });
    const wanted: Wanted[] = [];
    try {
      for (const [place, policy] of policies.entries()) {
        const [variant, selection] = [variants[place], { ...asked, policy, beside: '', estimator }];
        wanted.push({ policy, variant, score: await this.#scores.scoreFor(variant, selection) });
      }
    } catch (error) {
      if (running) this.#pageState.update({ phase: 'ready' });
      throw error;
    }
    if ([0, 1].some((place) => this.#sides[place]?.round.variant !== variants[place])) {
      await this.#rebuild(wanted).catch((error) => {
        // A network that is half changed cannot be trusted.
        if (running) this.#fail(error);
        throw error;
      });
    }
    if (this.#closed) return;
    for (const [place, side] of this.#sides.entries()) side.driver.use(wanted[place].score).catch(this.#fail);
    this.#pageState.update({
      phase: 'ready',
      selection: { ...asked, estimator },
      adversary: adversaryOf(variants[0].experiment.setup),
      choices: { ...this.#menu.choices, estimators },
      speed: this.#sides[0].speed,
    });
    this.#measure();
    this.#board.show(wanted.map(({ score }) => score));
    this.#planAutomatic();
  }

  /** Changes, starts or ends the networks that differ from what is wanted. */
  async #rebuild(wanted: readonly Wanted[]): Promise<void> {
    const outdated = this.#sides.filter((side, place) => side.round.variant !== wanted[place]?.variant);
    this.#pageState.update({ message: 'Finishing what is under way' });
    await Promise.all(outdated.map((side) => side.settle()));
    if (this.#closed) return;
    for (const side of outdated) side.round.facts = side.network.facts();
    await Promise.all(outdated.map((side) => side.finish()));
    this.#pageState.stage([]);
    this.#pageState.update({ fidelity: undefined, message: 'Changing the network' });
    // The processes and their links outlast any change but one of the graph, such as Sybils make.
    const { experiment } = wanted[0].variant;
    const { dialers, listeners, labels } = experiment.population;
    const layout = this.#layout;
    const sameGraph = isDeepStrictEqual(
      [labels, [...dialers], [...listeners]],
      [layout.labels, layout.dialers, layout.listeners],
    );
    for (const { network } of this.#sides.splice(sameGraph ? wanted.length : 0)) await network.close();
    if (!sameGraph) await this.#layOut(experiment);
    for (const [place, { policy, variant, score }] of wanted.entries()) {
      const side = this.#sides.at(place);
      if (side?.round.variant === variant || this.#closed) continue;
      const round = new Round(variant, ++this.#rounds, () => this.#folder.nextRecord(policy), this.#fail);
      await (side ? side.change(round) : this.#addSide(round, score));
    }
    if (this.#closed) return;
    const [{ round, network }] = this.#sides;
    // Each network counts the orchestrator among its processes.
    const processes = this.#sides.reduce((sum, side) => sum + side.network.facts().processes - 1, 1);
    this.#pageState.draw(drawingOf(this.#layout, round.experiment));
    const facts = factsOf(round.variant.scenario, round.experiment, processes);
    this.#pageState.update({ facts, linkCounts: await network.linkCounts() });
  }

  async #layOut(experiment: Variant['experiment']): Promise<void> {
    this.#pageState.update({ message: 'Laying out the graph' });
    this.#layout = await layoutOf(experiment.population, this.#reporter.signal);
    this.#pageState.draw(drawingOf(this.#layout, experiment));
  }

  async #addSide(round: Round, score: Score): Promise<void> {
    const place = this.#sides.length;
    const nodes = this.#layout.labels.length;
    const packs = place > 0 && nodes > PACKED_HOSTS && this.#sides[0].network.facts().hosts === nodes;
    const hosts = round.variant.scenario.hosts ?? (packs ? PACKED_HOSTS : undefined);
    const options = { hosts, maxTheta: Math.max(...this.#menu.choices.thetas) };
    const parts = { pageState: this.#pageState, reporter: this.#reporter, fail: this.#fail };
    this.#pageState.update({ message: 'Starting the nodes' });
    const side = await Side.start(new Driver(this.#pageState, score, place), round, options, parts);
    if (this.#closed) await side.network.close();
    else this.#sides.push(side);
  }

  #measure(): void {
    // While a network changes, its measurements belong to neither round.
    if (!this.#ready) return;
    for (const { round, network } of this.#sides) round.facts = network.facts();
    const measured = this.#sides.map(({ round }) => round.facts?.fidelity).filter((one) => one?.measured);
    const fidelity = measured.find((one) => one?.verdict === 'distorted') ?? measured[0];
    if (JSON.stringify(fidelity) === JSON.stringify(this.#pageState.state.fidelity)) return;
    this.#pageState.update({ fidelity });
    this.#board.show();
  }

  #planAutomatic(): void {
    clearTimeout(this.#automaticTimer);
    const [side] = this.#sides;
    if (!this.#pageState.state.automatic || !side || this.#closed) return;
    const sendNext = (): void => {
      try {
        if (this.#ready && !this.#crowded) {
          this.#send(undefined, this.#pageState.free ? 1 : 0);
          if (--this.#automaticLeft <= 0) this.#pageState.update({ automatic: false });
        }
        this.#planAutomatic();
      } catch (error) {
        this.#fail(error);
      }
    };
    this.#automaticTimer = setTimeout(sendNext, side.round.gapMs / side.speed);
  }

  /** The payments stop if the network changes, or another transaction takes the stage. */
  #sendWallet(): void {
    this.#pageState.update({ automatic: false });
    this.#planAutomatic();
    const first = this.#send(undefined, WALLET_PAYMENTS);
    const gapOn = ({ round, speed }: Side): number => {
      const { setup } = round.experiment;
      return (isMemoryless(setup) ? round.gapMs : DELAYS_PER_PAYMENT * setup.timing.scaleMs) / speed;
    };
    const pay = async (): Promise<void> => {
      for (let sent = 1; sent < WALLET_PAYMENTS; ) {
        await sleep(Math.max(...this.#sides.map(gapOn)), undefined, { ref: false });
        if (this.#closed || !this.#pageState.isOnStage(first.id)) return;
        if (!this.#ready) continue;
        this.#send(first.source, 0, first);
        sent++;
      }
    };
    pay().catch(this.#fail);
  }

  /**
   * Every side gets the same sender and the same spies. It takes the stage for `payments` of its wallet, which is 0 to
   * stay unseen. A later payment gives its `wallet`.
   */
  #send(source: number | undefined, payments: number, wallet?: FirstPayment): FirstPayment {
    const rounds = this.#sides.map(({ round }) => round);
    const first = { ...rounds[0].draw(source), ...(wallet && { spies: wallet.spies }) };
    const broadcasts = [
      first,
      ...rounds.slice(1).map((round) => ({ ...round.draw(first.source), spies: first.spies })),
    ];
    const playbacks = (): Playback[] =>
      rounds.map(({ experiment, variant }, place) =>
        openingPlayback(experiment, broadcasts[place], payments, variant.speed),
      );
    const id = payments > 0 ? this.#pageState.stage(playbacks()) : wallet?.id;
    const origin: Origin = wallet ? 'wallet' : source === undefined ? 'drawn' : 'clicked';
    for (const [place, side] of this.#sides.entries())
      this.#scores.add(side.round, side.send(broadcasts[place], origin !== 'drawn', id), origin);
    const record = this.#folder.directory;
    if (this.#pageState.state.record !== record) this.#pageState.update({ record });
    return { source: first.source, spies: first.spies, id };
  }
}

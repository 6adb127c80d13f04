import { setTimeout as sleep } from 'node:timers/promises';
import { adversaryOf } from '../../../supernode/profile.js';
import { resolveEstimators } from '../../scenario/estimators.js';
import { oneAtATime } from '../../support/async.js';
import { InputError } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import type { Command } from '../commands.js';
import { factsOf } from '../describe.js';
import { drawingOf, layoutOf } from '../drawing.js';
import { fittingEstimators } from '../live-estimator.js';
import type { PageState } from '../page-state.js';
import { openingPlayback } from '../playback.js';
import { type Layout, type Playback, type Selection, WALLET_PAYMENTS } from '../protocol.js';
import type { Menu, Variant } from './menu.js';
import { type DemoFolder, Round } from './round.js';
import { DemoScores, type Score } from './scores.js';
import { Side } from './side.js';

const MEASURE_EVERY_MS = 1000;
/** Sent and not yet scored. It bounds what a slow estimator or a held key can pile up. */
const MOST_PENDING = 500;
/** Automatic turns itself off after so many, so that a forgotten demo fills no disk. */
const MOST_AUTOMATIC = 5000;
/** The second network is packed, so that it starts in a moment and leaves the machine to the first. */
const PACKED_HOSTS = 2;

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
  readonly #scores = new DemoScores();
  readonly #sides: Side[] = [];
  readonly #turns = oneAtATime();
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
      this.#pageState.update({ message: 'Laying out the graph', facts: factsOf(scenario, experiment) });
      this.#layout = await layoutOf(experiment.population, this.#reporter.signal);
      this.#pageState.draw(drawingOf(this.#layout, experiment));
      await this.#adopt({ ...this.#menu.first, beside: '', estimator: resolveEstimators(scenario.estimator)[0].name });
      this.#measureTimer = setInterval(() => this.#measure(), MEASURE_EVERY_MS);
    });
  }

  async handle(command: Command): Promise<void> {
    if (!this.#pageState.state.selection || this.#closed) throw new InputError('The network is not running yet.');
    switch (command.kind) {
      case 'broadcast':
      case 'wallet':
        if (!this.#ready) throw new InputError('The network is changing. Try again in a moment.');
        if (this.#crowded) throw new InputError('Too many transactions are under way. Wait a moment.');
        return command.kind === 'wallet' ? this.#sendWallet() : void this.#send(command.node, true);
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
        wanted.push({ policy, variant, score: await this.#scores.scoreFor(variant, selection, this.#reporter) });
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
    for (const [place, side] of this.#sides.entries()) side.use(wanted[place].score);
    this.#pageState.update({
      phase: 'ready',
      selection: { ...asked, estimator },
      adversary: adversaryOf(variants[0].experiment.setup),
      choices: { ...this.#menu.choices, estimators },
      speed: this.#sides[0].speed,
    });
    this.#measure();
    this.#showScores();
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
    for (const { network } of this.#sides.splice(wanted.length)) await network.close();
    for (const [place, { policy, variant, score }] of wanted.entries()) {
      const side = this.#sides.at(place);
      if (side?.round.variant === variant || this.#closed) continue;
      const round = new Round(variant, ++this.#rounds, () => this.#folder.nextRecord(policy), this.#fail);
      await (side ? side.change(round, score) : this.#addSide(round, score));
    }
    if (this.#closed) return;
    const [{ round, network }] = this.#sides;
    // Each network counts the orchestrator among its processes.
    const processes = this.#sides.reduce((sum, side) => sum + side.network.facts().processes - 1, 1);
    this.#pageState.draw(drawingOf(this.#layout, round.experiment));
    const facts = factsOf(round.variant.scenario, round.experiment, processes);
    this.#pageState.update({ facts, linkCounts: await network.linkCounts() });
  }

  async #addSide(round: Round, score: Score): Promise<void> {
    const place = this.#sides.length;
    const nodes = this.#layout.labels.length;
    const packs = place > 0 && nodes > PACKED_HOSTS && this.#sides[0].network.facts().hosts === nodes;
    const hosts = round.variant.scenario.hosts ?? (packs ? PACKED_HOSTS : undefined);
    const options = { hosts, maxTheta: Math.max(...this.#menu.choices.thetas) };
    const scored = (): void => this.#showScores();
    const parts = { pageState: this.#pageState, reporter: this.#reporter, fail: this.#fail, scored };
    this.#pageState.update({ message: 'Starting the nodes' });
    const side = await Side.start(place, round, score, options, parts);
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
    this.#showScores();
  }

  #planAutomatic(): void {
    clearTimeout(this.#automaticTimer);
    const [side] = this.#sides;
    if (!this.#pageState.state.automatic || !side || this.#closed) return;
    const sendNext = (): void => {
      try {
        if (this.#ready && !this.#crowded) {
          this.#send(undefined, this.#pageState.free);
          if (--this.#automaticLeft <= 0) this.#pageState.update({ automatic: false });
        }
        this.#planAutomatic();
      } catch (error) {
        this.#fail(error);
      }
    };
    this.#automaticTimer = setTimeout(sendNext, side.round.gapMs / side.speed);
  }

  /** The payments leave at Automatic's gaps, and stop if the network changes. */
  #sendWallet(): void {
    this.#pageState.update({ automatic: false });
    this.#planAutomatic();
    const { round } = this.#sides[0];
    const { source, id } = this.#send(undefined, true);
    const pay = async (): Promise<void> => {
      for (let sent = 1; sent < WALLET_PAYMENTS; sent++) {
        await sleep(round.gapMs / this.#sides[0].speed, undefined, { ref: false });
        if (this.#closed || !this.#ready || this.#sides[0].round !== round || !this.#pageState.isOnStage(id)) return;
        this.#send(source, false, id);
      }
    };
    pay().catch(this.#fail);
  }

  /** Every side gets the same sender and the same spies. `walletId` is that of its wallet's first payment. */
  #send(source: number | undefined, onStage: boolean, walletId?: number): { source: number; id: number | undefined } {
    const rounds = this.#sides.map(({ round }) => round);
    const first = rounds[0].draw(source);
    const broadcasts = [
      first,
      ...rounds.slice(1).map((round) => ({ ...round.draw(first.source), spies: first.spies })),
    ];
    const playbacks = (): Playback[] =>
      rounds.map(({ experiment, variant }, place) => openingPlayback(experiment, broadcasts[place], variant.speed));
    const id = onStage ? this.#pageState.stage(playbacks()) : walletId;
    for (const [place, side] of this.#sides.entries()) side.send(broadcasts[place], source !== undefined, id);
    const record = this.#folder.directory;
    if (this.#pageState.state.record !== record) this.#pageState.update({ record });
    return { source: first.source, id };
  }

  #showScores(): void {
    this.#pageState.score(this.#scores.rows(this.#sides.map(({ score }) => score)));
  }
}

// The course of an audit: stretches are drawn and screened, and now and then the suspects are followed up.
import type { Reporter } from '../../support/reporter.js';
import { Draws, OUTBOUND_SLOTS, type Scope, storiesIn, withListeners } from '../peers/draw.js';
import { type Conditions, departuresOf, LISTENER, type Stretch, USUAL } from '../peers/grammar.js';
import { watchedUnder } from '../peers/timetable.js';
import { ALONE, CHANGES, type Contrast } from '../signs/effects.js';
import type { Played } from '../signs/watch.js';
import { type Confirmed, Inquiry } from './inquiry.js';
import { inReadingOrder } from './order.js';
import { Screen } from './screen.js';

/** The stretches whose conditions are drawn together, and then put in order. */
const ROUND = 40;
/** A gross leak is found by then, and so is there if the audit is stopped. Each later look comes three times as late. */
const FIRST_LOOK = 14;
/** In nats, how much more a suspect needs before the last look. */
const EARLY_STRICTNESS = 6;
/** The stretches that may be spent on suspects with no finding, for each plain one that was screened. */
const PATIENCE = 0.4;
/** For so many plain transactions, each story is told once. */
const PLAIN_PER_TELLING = 1300;

/** The stretches that only a stranger watches, for each plain one. */
const SUSPECTS = 0.25;

/** The servers, as far as a search needs them. */
export interface Servers {
  readonly scope: Scope;
  play(stretch: Stretch): Promise<Played>;
}

export class Search {
  readonly contrasts: readonly Contrast[];
  readonly screen: Screen;
  readonly inquiry: Inquiry;
  readonly screened: Stretch[] = [];
  readonly habits = new Set<string>();
  /** Per trait or condition, the peers that had it. */
  readonly traits: Record<string, number> = {};
  /** Those that were screened. */
  transactions = 0;
  /** Whether any peer has been told of a transaction. */
  hasRelayed = false;
  readonly #servers: Servers;
  readonly #draws: Draws;
  readonly #seed: number;

  constructor(servers: Servers, hasBaseline: boolean, seed: number) {
    let trials = 0;
    this.contrasts = hasBaseline ? CHANGES : ALONE;
    this.screen = new Screen(this.contrasts);
    this.inquiry = new Inquiry(this.contrasts, this.screen, (stretch) =>
      servers.play({ ...stretch, seed: `${seed}/trial/${trials++}` }),
    );
    this.#servers = servers;
    this.#draws = new Draws(seed);
    this.#seed = seed;
  }

  get findings(): Confirmed[] {
    return inReadingOrder(this.inquiry.findings, this.contrasts);
  }

  /** The budget is of plain transactions. Stories come on top, after each round. */
  async run(budget: number, reporter: Reporter): Promise<void> {
    // Peers that fetch everything draw out a server's stems and messages, from which the later habits are made.
    const fetcher = { ...LISTENER, link: 'outbound', told: 'fetch' } as const;
    const habits = withListeners(Array(OUTBOUND_SLOTS - 2).fill(fetcher), USUAL);
    await this.#screen({ conditions: USUAL, habits, seed: `${this.#seed}/first` });
    const stories = storiesIn(this.#servers.scope).length;
    const tellingsBy = (plain: number): number => Math.round((stories * Math.min(plain, budget)) / PLAIN_PER_TELLING);
    const total = budget + tellingsBy(budget) * watchedUnder(USUAL);
    const screen = (conditions: Conditions): Promise<void> => {
      reporter.progress('Auditing', Math.min(total, this.transactions), total);
      return this.#screen(this.#draws.stretch(this.#servers.scope, conditions));
    };
    for (let [nextLook, plain, told] = [FIRST_LOOK, this.transactions, 0]; plain < budget; ) {
      for (const conditions of this.#round(budget - plain)) {
        await screen(conditions);
        plain += watchedUnder(conditions);
        if (this.screen.stretches < nextLook || plain > budget * 0.7) continue;
        nextLook *= 3;
        await this.#look(EARLY_STRICTNESS);
      }
      for (; told < tellingsBy(plain); told++) await screen(this.#draws.conditionsWithStory(this.#servers.scope));
    }
    reporter.progress('Confirming', 0, 1);
    await this.#look(0);
    reporter.progress('Confirming', 1, 1);
  }

  /** In an order that lets a daemon serve many stretches, since it cannot be made young again. */
  #round(left: number): Conditions[] {
    const round: Conditions[] = [];
    for (let sum = 0; sum < left && round.length < ROUND; ) {
      round.push(this.#draws.conditions(this.#servers.scope));
      sum += watchedUnder(round.at(-1) as Conditions);
    }
    const suspects = this.#servers.scope.needs.has('strangers') ? Math.ceil(round.length * SUSPECTS) : 0;
    const ages = ({ uptime, watch }: Conditions): number => Number(uptime !== 'fresh' || watch !== 'minute');
    round.sort((a, b) => ages(a) - ages(b));
    return [...round, ...Array.from({ length: suspects }, () => this.#draws.conditionsOfSuspect())];
  }

  async #screen(stretch: Stretch): Promise<void> {
    const played = await this.#servers.play(stretch);
    this.screen.add(played);
    this.screened.push(stretch);
    this.transactions += watchedUnder(stretch.conditions);
    this.hasRelayed ||= played.hearings[0].links
      .flat()
      .some(({ heard }) => heard.some(({ command }) => command === 'inv'));
    for (const habit of stretch.habits) {
      const departures = departuresOf(habit, LISTENER);
      this.habits.add(JSON.stringify(departures));
      for (const [trait, value] of Object.entries({ ...departures, ...departuresOf(stretch.conditions, USUAL) }))
        this.traits[`${trait}=${value}`] = (this.traits[`${trait}=${value}`] ?? 0) + 1;
    }
  }

  async #look(strictness: number): Promise<void> {
    await this.inquiry.pursue(this.screen.suspects(strictness), Math.max(8, PATIENCE * this.screen.stretches));
  }
}

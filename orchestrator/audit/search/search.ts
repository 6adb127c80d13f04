// The course of an audit: stretches are drawn and screened, and now and then the suspects are followed up.
import type { Reporter } from '../../support/reporter.js';
import { Draws, OUTBOUND_SLOTS, type Scope, withListeners } from '../peers/draw.js';
import { type Conditions, departuresOf, LISTENER, type Stretch, USUAL } from '../peers/grammar.js';
import { watchedUnder } from '../peers/timetable.js';
import { ALONE, CHANGES, type Contrast, kindOf } from '../signs/effects.js';
import type { Played } from '../signs/watch.js';
import { type Confirmed, Inquiry } from './inquiry.js';
import { Screen } from './screen.js';

/** The stretches whose conditions are drawn together, and then put in order. */
const ROUND = 40;
/** A gross leak is found by then, and so is there if the audit is stopped. Each later look comes three times as late. */
const FIRST_LOOK = 14;
/** In nats, how much more a suspect needs before the last look. */
const EARLY_STRICTNESS = 6;
/** The stretches that may be spent on suspects with no finding, for each one that was screened. */
const PATIENCE = 0.4;

/** The servers, as far as a search needs them. */
export interface Servers {
  readonly scope: Scope;
  play(stretch: Stretch): Promise<Played>;
}

export class Search {
  readonly contrasts: readonly Contrast[];
  readonly screen: Screen;
  readonly inquiry: Inquiry;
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

  /** Those of one kind stand together. */
  get findings(): Confirmed[] {
    const kinds = this.contrasts.map(kindOf);
    const placeOf = ({ cell }: Confirmed): number => kinds.indexOf(kinds[cell.contrast]);
    return this.inquiry.findings.toSorted((a, b) => placeOf(a) - placeOf(b));
  }

  async run(budget: number, reporter: Reporter): Promise<void> {
    // Peers that fetch everything draw out a server's stems and messages, from which the later habits are made.
    const fetcher = { ...LISTENER, link: 'outbound', told: 'fetch' } as const;
    const habits = withListeners(Array(OUTBOUND_SLOTS - 2).fill(fetcher), USUAL);
    await this.#screen({ conditions: USUAL, habits, seed: `${this.#seed}/first` });
    for (let nextLook = FIRST_LOOK; this.transactions < budget; ) {
      for (const conditions of this.#round(budget)) {
        reporter.progress('Auditing', this.transactions, budget);
        await this.#screen(this.#draws.stretch(this.#servers.scope, conditions));
        if (this.screen.stretches < nextLook || this.transactions > budget * 0.7) continue;
        nextLook *= 3;
        await this.#look(EARLY_STRICTNESS);
      }
    }
    reporter.progress('Confirming', 0, 1);
    await this.#look(0);
    reporter.progress('Confirming', 1, 1);
  }

  /** In an order that lets a daemon serve many stretches, since it cannot be made young again. */
  #round(budget: number): Conditions[] {
    const round: Conditions[] = [];
    for (let sum = this.transactions; sum < budget && round.length < ROUND; ) {
      round.push(this.#draws.conditions(this.#servers.scope));
      sum += watchedUnder(round.at(-1) as Conditions);
    }
    const ages = ({ uptime, watch }: Conditions): number => Number(uptime !== 'fresh' || watch !== 'minute');
    return round.sort((a, b) => ages(a) - ages(b));
  }

  async #screen(stretch: Stretch): Promise<void> {
    const played = await this.#servers.play(stretch);
    this.screen.add(played);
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

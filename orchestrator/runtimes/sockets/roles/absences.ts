import type { Task } from '../../../../node/core/environment.js';
import type { RealClock } from '../../../../node/time/real-clock.js';
import { SUPERNODE } from '../../../../supernode/observation.js';
import type { Churn } from '../../../experiment/churn.js';
import type { Server, ServerLink } from './server.js';

/** Applies churn to one host's links. Every host runs the same seeded churn, so they agree without a word. */
export class Absences implements Task<number | undefined> {
  readonly #churn: Churn;
  readonly #clock: RealClock;
  /** Per node of the graph, this host's links that begin or end at it. */
  readonly #links = new Map<number, { near: number; link: ServerLink }[]>();

  constructor(churn: Churn, clock: RealClock, servers: ReadonlyMap<number, Server>) {
    this.#churn = churn;
    this.#clock = clock;
    for (const [id, { links }] of servers) {
      for (const link of links) {
        for (const end of link.far === SUPERNODE ? [id] : [id, link.far]) {
          if (!this.#links.has(end)) this.#links.set(end, []);
          this.#links.get(end)?.push({ near: id, link });
        }
      }
    }
    for (const node of this.#links.keys()) this.#update(node);
    clock.schedule(churn.nextMs, this, undefined, 0);
  }

  wakeAt(timeMs: number, source: number): void {
    this.#clock.schedule(timeMs, this, source, 0);
  }

  /** With a source, it comes online to send. Without, the churn takes its next step. */
  fire(source: number | undefined): void {
    if (source !== undefined) {
      if (this.#churn.bringBack(source)) this.#update(source);
      return;
    }
    const node = this.#churn.step();
    if (node !== undefined) this.#update(node);
    this.#clock.schedule(this.#churn.nextMs, this, undefined, 0);
  }

  #update(node: number): void {
    const { away } = this.#churn;
    for (const { near, link } of this.#links.get(node) ?? []) link.setPresent(!away[near] && !away[link.far]);
  }
}

import { PolicyError } from '../node/core/policy.js';
import { type Random, randomStream } from '../node/random/random.js';
import type { Message } from '../node/wire/messages.js';
import type { Content, PassesOn } from './adversaries/api.js';
import { heardOf, messageOf } from './content.js';
import type { Term } from './running.js';

/** What the adversary's nodes let through of one transaction. */
export class SpyFilters {
  readonly #terms: readonly Term[];
  readonly #txid: string;
  readonly #seed: string;
  readonly #mayDrop: boolean;
  readonly #bySpy = new Map<number, PassesOn[]>();

  constructor(terms: readonly Term[], mayDrop: boolean, txid: string, seed: string) {
    this.#mayDrop = mayDrop;
    this.#terms = terms;
    this.#txid = txid;
    this.#seed = seed;
  }

  /** Whether the spy's node is shown the message. `named` says whether that names this transaction. */
  passes(spy: number, message: Message, named: boolean, reply: (message: Message) => void): boolean {
    const filters = this.#bySpy.get(spy) ?? this.#start(spy);
    if (filters.length === 0) return true;
    const peer = { send: (command: string, content?: Content) => reply(messageOf(command, content) as Message) };
    return filters.every((passesOn) => passesOn(heardOf(message, named ? [this.#txid] : []), peer));
  }

  #start(node: number): PassesOn[] {
    const [txid, seed] = [this.#txid, this.#seed];
    let random: Random | undefined;
    const spy = {
      node,
      txid,
      // Seeding one costs more than all else that a spy does.
      get random(): Random {
        random ??= randomStream(seed, 'spy', node);
        return random;
      },
    };
    const filters = this.#terms.flatMap(({ adversary, params }) => adversary.startSpy?.(spy, params) ?? []);
    if (filters.length > 0 && !this.#mayDrop) {
      throw new PolicyError(
        "The adversary's startSpy may hold messages back only with spies: { drop: true } in its means.",
      );
    }
    this.#bySpy.set(node, filters);
    return filters;
  }
}

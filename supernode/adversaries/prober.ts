import * as z from 'zod';
import type { Clock, Task } from '../../node/core/environment.js';
import { durationSpec, param } from '../../node/core/params.js';
import type { Message } from '../../node/wire/messages.js';
import { AdversaryError, type AdversaryKind, readKnowledge, timingAdversary } from './adversary.js';
import { eavesdropper, eavesdropperSchema } from './eavesdropper.js';

/** Every round asks every silent server, so shorter gaps would swamp any run. */
const LEAST_GAP_MS = 1;

const params = {
  every: param.duration('100ms', { positive: true }),
  from: param.choice('heard', 'start'),
  ...eavesdropper.params,
};

export const proberSchema = z.object({
  ...eavesdropperSchema.shape,
  kind: z.literal('prober'),
  everyMs: z.number().min(LEAST_GAP_MS),
  fromStart: z.boolean(),
});

/** An eavesdropper that also asks with `getdata`. A server that serves the transaction shows that it holds it. */
export const prober: AdversaryKind<z.infer<typeof proberSchema>, typeof params> = {
  name: 'prober',
  params,
  example: 'prober',
  read(values, theta) {
    const { every: everyMs, servers } = values;
    const fromStart = values.from === 'start';
    if (everyMs < LEAST_GAP_MS) throw new AdversaryError(`prober: every must be ${LEAST_GAP_MS}ms or more. Raise it.`);
    if (fromStart && values.start === 'unknown') {
      throw new AdversaryError('prober: from=start needs the time of the start, and start=unknown hides it. Keep one.');
    }
    return { kind: 'prober', theta, servers, everyMs, fromStart, ...readKnowledge(values) };
  },
  meansOf(stored) {
    const { theta, servers, everyMs, fromStart } = stored;
    const every = durationSpec(everyMs);
    return {
      ...timingAdversary(stored, [
        everyMs !== params.every.default && `every=${every}`,
        fromStart && 'from=start',
        servers < 1 && `servers=${servers}`,
      ]),
      supernode: { theta, servers },
      probes: { everyMs, fromStart },
      words: {
        short: `prober${fromStart ? ' from the start' : ''}, θ = ${theta}`,
        strength: `θ = ${theta} per node, and a request every ${every}`,
        method: `The supernode listens, and keeps asking every node for it ${fromStart ? 'from the start' : 'once it is heard of'}.`,
      },
    };
  },
};

/** Whether a message on a link of the supernode is a probe or its refusal. Those never keep a transaction going. */
export function isProbing({ command }: Message): boolean {
  return command === 'getdata' || command === 'notfound';
}

/** The rounds of requests for one transaction, in any runtime. A server is asked until it has been heard from. */
export class ProbeRounds implements Task<undefined> {
  readonly #clock: Clock;
  readonly #everyMs: number;
  readonly #silent: Set<number>;
  readonly #ask: (server: number) => void;
  #dueMs: number | undefined;

  constructor(clock: Clock, everyMs: number, servers: Iterable<number>, ask: (server: number) => void) {
    this.#clock = clock;
    this.#everyMs = everyMs;
    this.#silent = new Set(servers);
    this.#ask = ask;
  }

  /** Only the first call counts. */
  beginAt(timeMs: number): void {
    if (this.#dueMs === undefined) this.#schedule(timeMs);
  }

  heardFrom(server: number): void {
    this.#silent.delete(server);
  }

  stop(): void {
    this.#silent.clear();
  }

  fire(): void {
    if (this.#silent.size === 0) return;
    for (const server of this.#silent) this.#ask(server);
    // A real clock that has fallen behind skips rounds, and does not send them all at once.
    const dueMs = this.#dueMs as number;
    const missed = Math.max(0, Math.floor((this.#clock.now() - dueMs) / this.#everyMs));
    this.#schedule(dueMs + (missed + 1) * this.#everyMs);
  }

  #schedule(dueMs: number): void {
    this.#dueMs = dueMs;
    this.#clock.schedule(dueMs, this, undefined, 0);
  }
}

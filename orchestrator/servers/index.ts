// Every kind of server.
import { idleHooksOf, starterOf } from '../../node/policy-file/program.js';
import { commandProblem } from '../../node/wire/own-message.js';
import { type Abilities, abilitiesOf } from '../experiment/abilities.js';
import type { ResolvedPolicy } from '../experiment/experiment.js';
import { requireSameBuild } from './daemon/limits.js';
import { MockedDaemon } from './daemon/mocked-daemon.js';
import { PolicyServer } from './policy-server.js';
import type { Server, StartOptions } from './server.js';

/** A policy or a build, from which lone servers are started. */
export interface ServerKind {
  readonly abilities: Abilities;
  /** Commands that it may understand, though it never sends them. */
  readonly guesses: readonly string[];
  /** The hooks of a file that none of its servers has called so far. */
  idleHooks(): string[];
  start(options: StartOptions): Promise<Server>;
}

export function serverKindOf({ program, daemon, description }: ResolvedPolicy): ServerKind {
  const abilities = abilitiesOf(description);
  if (daemon) {
    const start = (options: StartOptions): Promise<Server> =>
      requireSameBuild(daemon, description).then(() => MockedDaemon.start(daemon, options));
    return { abilities, guesses: [], idleHooks: () => [], start };
  }
  const policy = starterOf(program);
  return {
    abilities,
    guesses: typeof program.source === 'string' ? [] : commandsIn(program.source.code),
    idleHooks: () => idleHooksOf(program) ?? [],
    start: async (options) => new PolicyServer(policy, description, options),
  };
}

/** The words that a file with an `onMessage` compares something with, as a fuzzer takes its dictionary from the source. */
function commandsIn(code: string): string[] {
  const compared = code.includes('onMessage')
    ? code.matchAll(/(?:[=!]==?|case|\[|,)\s*"([a-z][\w-]{0,11})"(?=\s*[\]:;,)&|?])|=\s*"([a-z][\w-]{0,11})";/gi)
    : [];
  return [...new Set(Array.from(compared, ([, word, assigned]) => word ?? assigned))].filter(
    (word) => !commandProblem(word),
  );
}

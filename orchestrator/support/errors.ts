import { inspect } from 'node:util';
import { printable } from './wording.js';

/** The user asked for something that cannot be done. The message names the cause and the fix. */
export class InputError extends Error {
  override name = 'InputError';
}

/** A run began and could not finish. */
export class RunError extends Error {
  override name = 'RunError';
}

const EXIT_CODES: Readonly<Record<string, number>> = {
  InputError: 2,
  TopologyError: 2,
  EstimatorError: 2,
  PolicyError: 1,
  RunError: 1,
};

/** Nothing for an error that is Earshot's own bug. Errors go by name, since their class does not cross a thread. */
export function exitCodeOf(error: unknown): number | undefined {
  return error instanceof Error ? EXIT_CODES[error.name] : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Prints an error, with a stack only if it is Earshot's own bug, and returns the exit code. */
export function printError(error: unknown): number {
  const code = exitCodeOf(error);
  const text = code === undefined ? inspect(error) : `error: ${messageOf(error)}`;
  console.error(text.split('\n').map(printable).join('\n'));
  return code ?? 1;
}

export function reviveError({ name, message, stack }: PlainError): Error {
  return Object.assign(new Error(message), { name }, stack && { stack });
}

/** An error as data. One that is thrown across a thread loses its name, which decides the exit code. */
export interface PlainError {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
}

export function plainError(error: unknown): PlainError {
  const { name = 'Error', stack } = error instanceof Error ? error : ({} as Partial<Error>);
  return { name, message: messageOf(error), stack };
}

import { messageOf } from '../errors.js';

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

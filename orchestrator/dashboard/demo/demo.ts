import { InputError, messageOf } from '../../errors.js';
import { checkEstimators } from '../../estimation/setting.js';
import type { Reporter } from '../../reporter.js';
import { Board } from '../board.js';
import type { Command } from '../commands.js';
import type { PageOptions } from '../flags.js';
import { printAddress, untilStopped, whileServing } from '../serving.js';
import { Menu } from './menu.js';
import { Presenter } from './presenter.js';
import { Shelf } from './shelf.js';

/** Runs a network and its page until the reporter's signal aborts. `input` holds a scenario's keys. */
export async function runDemo(
  input: Record<string, unknown>,
  policies: readonly string[],
  options: PageOptions,
  terminal: Reporter,
): Promise<void> {
  const board = new Board('demo');
  const reporter = board.reporter(terminal);
  const menu = await Menu.read(input, policies, reporter);
  const { scenario, experiment } = await menu.variantFor(menu.first, reporter);
  if (scenario.estimator.length > 1)
    throw new InputError('Give one --estimator to start with. The page offers the rest.');
  checkEstimators(scenario.estimator, experiment);
  const shelf = new Shelf(scenario.out);
  const presenter = new Presenter(menu, shelf, board, reporter);
  const obey = (command: Command): Promise<void> => presenter.obey(command);
  await whileServing(board, obey, { ...options, announce: printAddress }, reporter, async () => {
    let problem: string | undefined;
    try {
      await Promise.race([untilStopped(terminal.signal, () => presenter.start()), presenter.failure]);
    } catch (error) {
      problem = messageOf(error);
      throw error;
    } finally {
      await presenter.close(problem);
      for (const record of shelf.records) process.stdout.write(`Record: ${record}\n`);
    }
    board.end('ended', 'The demo has been stopped.');
  });
}

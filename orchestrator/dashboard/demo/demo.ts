import { checkEstimators } from '../../estimation/knowledge.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import { PageState } from '../page-state.js';
import { type PageOptions, printAddress, untilStopped, whileServing } from '../server.js';
import { DemoController } from './controller.js';
import { Menu } from './menu.js';
import { DemoFolder } from './round.js';

/** Runs a network and its page until the reporter's signal aborts. `input` holds a scenario's keys. */
export async function runDemo(
  input: Record<string, unknown>,
  policies: readonly string[],
  options: PageOptions,
  terminal: Reporter,
): Promise<void> {
  const pageState = new PageState('demo');
  const reporter = pageState.reporter(terminal);
  const menu = await Menu.read({ ...input, estimator: input.estimator ?? 'first-timestamp' }, policies, reporter);
  const { scenario, experiment } = await menu.variantFor(menu.first, reporter);
  if (scenario.estimator.length > 1)
    throw new InputError('Give one --estimator to start with. The page offers the rest.');
  checkEstimators(scenario.estimator, experiment);
  const folder = new DemoFolder(scenario.out);
  const controller = new DemoController(menu, folder, pageState, reporter);
  await whileServing(pageState, controller, { ...options, announce: printAddress }, reporter, async () => {
    let problem: string | undefined;
    try {
      await Promise.race([untilStopped(terminal.signal, () => controller.start()), controller.failure]);
    } catch (error) {
      problem = messageOf(error);
      throw error;
    } finally {
      await controller.close(problem);
      for (const record of folder.records) process.stdout.write(`Record: ${record}\n`);
    }
    pageState.end('ended', 'The demo has been stopped.');
  });
}

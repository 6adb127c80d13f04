import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULTS } from '../scenario/keys.js';
import { InputError, printError } from '../support/errors.js';
import { parsePort } from './flags.js';
import { onLostOutput } from './output.js';

const REGTEST_PORT = 18444;

interface NodeFlags {
  readonly port: number;
  readonly listen: string;
  readonly connect?: string[];
  readonly policy?: string;
  readonly seed?: string;
}

interface SupernodeFlags {
  readonly connect: string[];
  readonly theta?: string;
  readonly allTimestamps?: boolean;
  readonly out?: string;
}

function addUrl(text: string, earlier: string[] = []): string[] {
  if (!/^ws:\/\/[^#\s]+$/.test(text) || !URL.canParse(text)) {
    throw new InvalidArgumentError(
      `Give the address that \`earshot node\` printed, such as ws://127.0.0.1:${REGTEST_PORT}.`,
    );
  }
  return [...new Set([...earlier, text])];
}

/** A role holds sockets and timers, so whatever goes wrong, at its start or later, must end the process. */
async function runRole(start: () => Promise<void>): Promise<void> {
  const quit = (error: unknown): never => process.exit(printError(error));
  process.on('uncaughtException', quit);
  onLostOutput(() => process.exit());
  await start().catch(quit);
}

async function startNode({ port, listen, connect = [], policy, seed }: NodeFlags): Promise<void> {
  const { parseValues } = await import('../scenario/scenario.js');
  const { resolvePolicy } = await import('../scenario/policy.js');
  const { startLoneNode } = await import('../runtimes/sockets/roles/by-hand.js');
  const values = parseValues({ policy, seed });
  const { program } = await resolvePolicy(values.policy);
  await startLoneNode({
    host: listen,
    port,
    peers: connect,
    program,
    seed: seed === undefined ? undefined : values.seed,
  });
}

async function startSupernode({ connect, theta: typed, allTimestamps = false, out }: SupernodeFlags): Promise<void> {
  const { parseValues } = await import('../scenario/scenario.js');
  const { startLoneSupernode } = await import('../runtimes/sockets/roles/by-hand.js');
  const { theta = 1 } = parseValues({ theta: typed });
  if (theta === 0) throw new InputError('With --theta 0 the supernode would hear nothing. Give it 1 or more.');
  await startLoneSupernode({ servers: connect, theta, allTimestamps, out });
}

export function registerRoles(program: Command): void {
  program
    .command('node')
    .description('start one server by hand; each line on stdin sends a transaction')
    .option('--port <number>', 'the port to listen on, or 0 for any free one', parsePort, REGTEST_PORT)
    .option('--listen <address>', 'the address to listen on', '127.0.0.1')
    .option('--connect <url>', 'a node to dial; may be repeated', addUrl)
    .option('--policy <spec>', `a built-in policy or a file (default: ${DEFAULTS.policy})`)
    .option('--seed <number>', "seeds the node's delays and transactions (default: a random one)")
    .action((flags: NodeFlags) => runRole(() => startNode(flags)));
  program
    .command('supernode')
    .description('listen to servers that were started by hand, and log first timestamps as CSV')
    .requiredOption('--connect <url>', 'a node to listen to; may be repeated', addUrl)
    .option('--theta <number>', 'links per server (default: 1)')
    .option('--all-timestamps', "log every link's announcement, not only each server's first")
    .option('--out <file>', 'a new file for the log (default: stdout)')
    .action((flags: SupernodeFlags) => runRole(() => startSupernode(flags)));
}

// One process of a run. `Launcher` lists the variables that it reads.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { io } from 'socket.io-client';
import { machineMs } from '../../../../node/time/timeline.js';
import { HostRole } from './host-role.js';
import type { Answer, Fault, Role } from './protocol.js';
import { SupernodeRole } from './supernode-role.js';

const PATIENCE_MS = 120_000;
const RETRY_GAP_MS = 250;
/** A thousand processes that start at once on a few cores are slow to be served. */
const CONNECT_TIMEOUT_MS = 600_000;

const { EARSHOT_ROLE: name = '', EARSHOT_CONTROL: url = '', EARSHOT_TOKEN: token, EARSHOT_LISTEN } = process.env;
const shiftMs = Number(process.env.EARSHOT_CLOCK_SHIFT_MS ?? 0);
const onLoopback = EARSHOT_LISTEN !== 'network';

function quit(problem: string): never {
  console.error(problem);
  process.exit(1);
}

/** The address from which this process reaches control, which in a container may not be there yet. */
async function ownAddress(): Promise<string> {
  const { hostname, port } = new URL(url);
  const deadlineMs = machineMs() + PATIENCE_MS;
  for (;;) {
    const socket = connect({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port) });
    try {
      await once(socket, 'connect', { signal: AbortSignal.timeout(5000) });
      return socket.localAddress as string;
    } catch (error) {
      if (machineMs() > deadlineMs) quit(`Could not reach the orchestrator at ${url}: ${(error as Error).message}`);
    } finally {
      socket.on('error', () => {}).destroy();
    }
    await sleep(RETRY_GAP_MS);
  }
}

function faultOf(error: unknown): Fault {
  const { name, message, stack, secondary } = error as Error & Fault;
  const expected = name === 'PolicyError' || name === 'RunError';
  return expected ? { name, message, secondary } : { name: 'RunError', message: `crashed: ${stack ?? error}` };
}

async function serve(): Promise<void> {
  if (!name || !url || !token)
    quit('This is one process of `earshot run`. By hand, use `earshot node` or `earshot supernode`.');
  const address = onLoopback ? '127.0.0.1' : await ownAddress();
  const giveUpMs = machineMs() + (onLoopback ? 0 : PATIENCE_MS);
  const control = io(url, {
    transports: ['websocket'],
    auth: { name, token },
    reconnection: false,
    timeout: CONNECT_TIMEOUT_MS,
  });
  control.on('connect_error', ({ message }) => {
    if (machineMs() > giveUpMs) quit(`Could not reach the orchestrator at ${url}: ${message}`);
    setTimeout(() => control.connect(), RETRY_GAP_MS);
  });
  control.on('disconnect', () => process.exit(0));

  let told: Fault | undefined;
  const onFault = (fault: Fault): void => {
    // A daemon's links close before its death is known.
    if (told && (fault.secondary || !told.secondary)) return;
    told = fault;
    control.emit('fault', fault);
  };
  process.on('uncaughtException', (error) => onFault(faultOf(error)));
  const role: Role = name.startsWith('host') ? new HostRole(address, onFault) : new SupernodeRole(onFault);

  control.on(
    'call',
    async (method: keyof Role, argument: { offsetMs?: number } | null, reply: (answer: Answer<unknown>) => void) => {
      const cameMs = machineMs() + shiftMs;
      // The orchestrator corrects the shifted clock, and the role reads the machine's own.
      if (argument?.offsetMs !== undefined) argument.offsetMs += shiftMs;
      try {
        const value = await role[method](argument as never);
        reply({ cameMs, leftMs: machineMs() + shiftMs, value });
      } catch (error) {
        reply({ cameMs, leftMs: machineMs() + shiftMs, fault: faultOf(error) });
      }
    },
  );
}

// As a container's first process it would otherwise ignore the signal.
process.on('SIGTERM', () => process.exit(143));
void serve();

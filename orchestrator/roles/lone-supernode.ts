import { randomBytes } from 'node:crypto';
import { openSync, writeFileSync } from 'node:fs';
import { RealClock } from '../../node/host/real-clock.js';
import { Transport } from '../../node/host/socket-link.js';
import { inParallel, socketProblem } from '../../node/host/sockets.js';
import { randomStream } from '../../node/random.js';
import { forEachTransaction, revealsHolder } from '../../node/wire/messages.js';
import { Listener } from '../../supernode/listener.js';
import { toCell } from '../../topologies/cells.js';
import { fileProblem } from '../../topologies/file-errors.js';
import { counted } from '../../topologies/wording.js';
import { InputError, RunError } from '../errors.js';
import { DIAL_WIDTH } from './base-role.js';

/** Per server, this many of its latest transactions are remembered, to tell a first timestamp from a later one. */
const REMEMBERED = 50_000;

export interface LoneSupernodeOptions {
  readonly servers: readonly string[];
  readonly theta: number;
  readonly allTimestamps: boolean;
  /** Without it the log goes to stdout. */
  readonly out?: string;
}

function openLog(path: string | undefined): (line: string) => void {
  if (path === undefined) return (line) => console.log(line);
  let file: number;
  try {
    file = openSync(path, 'wx');
  } catch (error) {
    throw new InputError(`Cannot write ${path}: ${fileProblem(error)}`);
  }
  return (line) => {
    try {
      writeFileSync(file, `${line}\n`);
    } catch (error) {
      throw new RunError(`Cannot write ${path}: ${fileProblem(error)}`);
    }
  };
}

/** The eavesdropper, with no orchestrator. It logs CSV as it goes, for as long as it has a link. */
export async function startLoneSupernode({ servers, theta, allTimestamps, out }: LoneSupernodeOptions): Promise<void> {
  const log = openLog(out);
  log('txid,server,unix_ms');
  const announced = servers.map(() => new Set<string>());
  const record = (server: number, txid: string): void => {
    const known = announced[server];
    if (known.has(txid) && !allTimestamps) return;
    if (known.add(txid).size > REMEMBERED) known.delete(known.values().next().value as string);
    log(`${txid},${toCell(servers[server])},${(performance.timeOrigin + performance.now()).toFixed(3)}`);
  };
  let links = servers.length * theta;
  const listener = new Listener(new Transport(new RealClock()), randomStream(randomBytes(8).toString('hex')), {
    heard(server, message) {
      if (revealsHolder(message)) forEachTransaction(message, (txid) => record(server, txid));
    },
    lost(server, reason) {
      console.error(`lost a link to ${servers[server]}: ${reason}`);
      if (--links === 0) throw new RunError('No link is left. Start the nodes again, and then the supernode.');
    },
  });
  await inParallel([...servers.entries()], DIAL_WIDTH, ([server, url]) =>
    listener.connect(server, url, theta).catch((error) => {
      throw new InputError(`Cannot connect to ${url}. ${socketProblem(error)}`);
    }),
  );
  console.error(`Listening to ${counted(servers.length, 'server')} on ${counted(links, 'link')}. Ctrl-C stops it.`);
}

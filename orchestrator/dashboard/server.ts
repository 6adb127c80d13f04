import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer, type Server as HttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIP, isIPv6, type Socket } from 'node:net';
import { Server } from 'socket.io';
import { InputError, messageOf } from '../support/errors.js';
import { builtFile } from '../support/files.js';
import type { Reporter } from '../support/reporter.js';
import { isToken } from '../support/token.js';
import { quoted } from '../support/wording.js';
import { type Command, commandSchema } from './commands.js';
import { Feed } from './feed.js';
import type { PageState } from './page-state.js';
import type { Reply, SavedReplay } from './protocol.js';
import { replayFile, savedReplay } from './replay-file.js';

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/page.js', 'page.js', 'text/javascript'],
  ['/style.css', 'style.css', 'text/css'],
] as const;
const MAX_COMMAND_BYTES = 8192;
const MAX_CONNECTIONS = 1000;
const FAREWELL_MS = 1000;

/** What only one mode knows. What it throws is shown to the browser that asked. */
export interface Mode {
  steer(command: Command): void | Promise<void>;
  /** For a replay file. The default is the transactions that the page has shown. */
  saved?(): Promise<SavedReplay>;
}

/** Where the page is served. */
export interface PageOptions {
  readonly port?: number;
  readonly listen?: string;
}

export interface PageServer {
  /** The token is in the fragment, which a browser puts in no request. */
  readonly url: string;
  /** Tells every browser the final state, and stops listening. */
  close(): Promise<void>;
}

/** Serves the page, which holds no data, and its state to those who bring the token. */
export async function servePage(
  pageState: PageState,
  mode: Mode,
  options: PageOptions,
  reporter: Reporter,
): Promise<PageServer> {
  const token = randomBytes(18).toString('base64url');
  const http = createServer(await fileServer());
  http.maxConnections = MAX_CONNECTIONS;
  const connections = new Set<Socket>();
  http.on('connection', (connection) => {
    connections.add(connection);
    connection.on('close', () => connections.delete(connection));
  });
  const origin = await listen(http, options, reporter);
  const io = new Server(http, {
    transports: ['websocket'],
    serveClient: false,
    maxHttpBufferSize: MAX_COMMAND_BYTES,
    connectTimeout: 10_000,
    allowRequest: (request, answer) =>
      answer(null, hasSafeHost(request) && request.headers.origin === `http://${request.headers.host}`),
  });
  io.use((socket, next) => next(isToken(socket.handshake.auth.token, token) ? undefined : new Error('Wrong token.')));

  const feeds = new Set<Feed>();
  // Deferred, so that changes made together travel together.
  let due = false;
  pageState.addEventListener('change', () => {
    if (due) return;
    due = true;
    setImmediate(() => {
      due = false;
      for (const feed of feeds) feed.send();
    });
  });
  io.on('connection', (socket) => {
    const feed = new Feed(socket, pageState);
    feeds.add(feed);
    socket.on('disconnect', () => feeds.delete(feed));
    socket.on('command', async (input: unknown, answer: unknown) => {
      const reply = await carryOut(input, pageState, mode);
      if (typeof answer === 'function') answer(reply);
    });
  });

  return {
    url: `${origin}/#${token}`,
    async close() {
      await Promise.all([...feeds].map((feed) => feed.finish(FAREWELL_MS)));
      // A browser that has stopped reading would never finish the closing handshake.
      const closed = io.close();
      for (const connection of connections) connection.destroy();
      await closed;
    },
  };
}

async function carryOut(input: unknown, pageState: PageState, mode: Mode): Promise<Reply> {
  const { data: command } = commandSchema.safeParse(input);
  if (!command) return { refusal: 'That is not a command that Earshot knows.' };
  try {
    if (command.kind === 'save')
      return { file: await replayFile(await (mode.saved?.() ?? savedReplay(pageState.state, pageState.scenes))) };
    if (!pageState.obey(command)) await mode.steer(command);
    return {};
  } catch (error) {
    return { refusal: messageOf(error) };
  }
}

/** Any other name may belong to a site that has pointed it at this machine. Any port will do, for tunnels. */
function hasSafeHost({ headers }: IncomingMessage): boolean {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.]+))(?::\d+)?$/i.exec(headers.host ?? '');
  const name = match?.[1] ?? match?.[2] ?? '';
  return name === 'localhost' || isIP(name) !== 0;
}

async function fileServer(): Promise<(request: IncomingMessage, response: ServerResponse) => void> {
  const files = new Map<string, { type: string; body: Buffer }>();
  for (const [path, name, type] of FILES) files.set(path, { type, body: await readFile(builtFile(`web/${name}`)) });
  return (request, response) => {
    const refuse = (status: number, text: string): void =>
      void response.writeHead(status, { 'Content-Type': 'text/plain' }).end(`${text}\n`);
    if (!hasSafeHost(request)) return refuse(403, 'Open this page by its IP address, or as localhost.');
    if (request.method !== 'GET' && request.method !== 'HEAD') return refuse(405, 'Only GET is served.');
    const file = files.get(request.url?.split('?')[0] ?? '');
    if (!file) return refuse(404, 'There is no such page.');
    response.writeHead(200, {
      'Content-Type': `${file.type}; charset=utf-8`,
      'Content-Security-Policy': [
        "default-src 'none'",
        "script-src 'self'",
        "style-src 'self'",
        'img-src data:',
        // Safari does not count WebSockets as 'self'.
        `connect-src 'self'${request.headers.host?.startsWith('[') ? '' : ` ws://${request.headers.host}`}`,
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
      ].join('; '),
      'Cross-Origin-Opener-Policy': 'same-origin',
      'Cross-Origin-Resource-Policy': 'same-origin',
      'Referrer-Policy': 'no-referrer',
      'X-Content-Type-Options': 'nosniff',
      'Cache-Control': 'no-store',
    });
    response.end(file.body);
  };
}

async function listen(
  http: HttpServer,
  { port = 0, listen = '127.0.0.1' }: PageOptions,
  reporter: Reporter,
): Promise<string> {
  const address = listen === 'localhost' ? '127.0.0.1' : listen;
  if (!isIP(address)) throw new InputError(`--listen takes an IP address such as 127.0.0.1, not ${quoted(address)}.`);
  try {
    await once(http.listen(port, address), 'listening');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE') throw new InputError(`Port ${port} is taken. Give another --port, or leave it out.`);
    if (code === 'EACCES') throw new InputError(`You may not listen on port ${port}. Give a --port above 1023.`);
    throw new InputError(`The page cannot listen on ${address} (${code}). Give --listen an address of this machine.`);
  }
  if (!address.startsWith('127.') && address !== '::1') {
    reporter.notice('The page can be reached from other machines, unencrypted. Whoever has its address controls it.');
  }
  const shown = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return `http://${isIPv6(shown) ? `[${shown}]` : shown}:${(http.address() as AddressInfo).port}`;
}

/** Serves the page while `work` lasts. Every open page is then told how it ended. */
export async function whileServing<T>(
  pageState: PageState,
  mode: Mode,
  options: PageOptions & { readonly announce: (url: string) => void },
  reporter: Reporter,
  work: () => Promise<T>,
): Promise<T> {
  const server = await servePage(pageState, mode, options, reporter);
  try {
    options.announce(server.url);
    return await work();
  } catch (error) {
    pageState.end('failed', messageOf(error));
    throw error;
  } finally {
    await server.close();
  }
}

/** For a command that goes on until Ctrl-C. Work that it cuts short has not failed. */
export async function untilStopped(signal: AbortSignal, work: () => Promise<unknown>): Promise<void> {
  try {
    await work();
    if (!signal.aborted) await once(signal, 'abort');
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

export function printAddress(url: string): void {
  process.stdout.write(`Open ${url}\n`);
  process.stderr.write('Press Ctrl-C to stop.\n');
}

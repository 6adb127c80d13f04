import { io } from 'socket.io-client';
import type { Command } from '../commands.js';
import type { Frame, Reply } from '../protocol.js';

/** Where the page's frames come from, and its commands go: a server, or a replay inside the page's own file. */
export interface Connection {
  readonly connected: boolean;
  ask(command: Command): Promise<Reply>;
}

export interface ConnectionEvents {
  frame(frame: Frame): void;
  /** What keeps the page from being up to date. Empty when nothing does any more. */
  trouble(text: string): void;
}

const LOST = 'The connection to Earshot is lost, so this page is out of date. Trying again…';
const NO_TOKEN =
  'This address lacks the run’s token. Open the whole address that Earshot printed, with the part after #.';

export function connectToServer(events: ConnectionEvents): Connection {
  const socket = io({ transports: ['websocket'], auth: { token: location.hash.slice(1) }, reconnectionDelayMax: 3000 });
  socket.on('frame', (frame: Frame, acknowledge: () => void) => {
    if (frame.state?.phase === 'ended' || frame.state?.phase === 'failed') socket.io.reconnection(false);
    events.frame(frame);
    acknowledge();
  });
  socket.on('connect', () => events.trouble(''));
  socket.on('disconnect', () => socket.io.reconnection() && events.trouble(LOST));
  socket.on('connect_error', () => events.trouble(socket.active ? LOST : NO_TOKEN));
  addEventListener('hashchange', () => location.reload());
  return {
    get connected() {
      return socket.connected;
    },
    ask: (command) => socket.emitWithAck('command', command).catch((): Reply => ({})),
  };
}

import type { Socket } from 'socket.io';
import { Cursor, type PageState } from './page-state.js';

const FRAME_MS = 50;
/** A browser that takes longer over one frame is dropped. It starts afresh when it comes back. */
const PATIENCE_MS = 60_000;

/**
 * Keeps one browser up to date. A frame is sent only when the last was acknowledged, and is made at that moment,
 * so a slow browser gets fewer frames and nothing ever queues for it.
 */
export class Feed {
  readonly #socket: Socket;
  readonly #pageState: PageState;
  readonly #cursor = new Cursor();
  #busy = false;

  constructor(socket: Socket, pageState: PageState) {
    this.#socket = socket;
    this.#pageState = pageState;
    this.send();
  }

  send(): void {
    if (this.#busy || !this.#socket.connected) return;
    const frame = this.#pageState.frameFor(this.#cursor);
    if (!frame) return;
    this.#busy = true;
    // Not socket.io's own timeout, which would keep the command alive after Ctrl-C.
    const patience = setTimeout(() => this.#socket.conn.close(), PATIENCE_MS).unref();
    this.#socket.emit('frame', frame, () => {
      clearTimeout(patience);
      setTimeout(() => {
        this.#busy = false;
        this.send();
      }, FRAME_MS).unref();
    });
  }

  /** Sends the last frame, whether or not the one before it was acknowledged. */
  async finish(timeoutMs: number): Promise<void> {
    this.#busy = true;
    const frame = this.#pageState.frameFor(this.#cursor) ?? {};
    await new Promise((resolve) => this.#socket.timeout(timeoutMs).emit('frame', frame, resolve));
  }
}

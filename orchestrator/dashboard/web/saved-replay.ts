import type { Command } from '../commands.js';
import { Cursor, PageState } from '../page-state.js';
import type { SavedReplay } from '../protocol.js';
import type { Connection, ConnectionEvents } from './connection.js';

/** Does the server's part for a replay that is inside the page's own file. */
export function playSavedReplay(replay: SavedReplay, events: ConnectionEvents): Connection {
  const { scenes, drawings, choices, scores, notices, first } = replay;
  const [pageState, cursor] = [new PageState('view'), new Cursor()];
  const flush = (): void => {
    const frame = pageState.frameFor(cursor);
    if (frame) events.frame(frame);
  };
  // Deferred, so that changes made together show together.
  pageState.addEventListener('change', () => queueMicrotask(flush));

  const show = (shown: number): void => {
    if (shown >= scenes.length) throw new Error(`There is no transaction ${shown}.`);
    const { playbacks, drawing, ...setting } = scenes[shown];
    pageState.draw(drawings[drawing] ?? undefined);
    pageState.update({ ...setting, shown });
    pageState.stage(playbacks);
  };
  const carryOut = (command: Command): void => {
    if (command.kind === 'show') show(command.tx);
    else if (command.kind === 'automatic') pageState.update({ automatic: command.on });
    else pageState.obey(command);
  };

  pageState.score(scores);
  pageState.update({
    phase: 'ready',
    notices,
    transactions: scenes.length,
    choices: choices && { ...choices, estimators: [] },
  });
  show(first);
  return {
    connected: true,
    async ask(command) {
      try {
        carryOut(command);
        return {};
      } catch (error) {
        return { refusal: (error as Error).message };
      }
    },
  };
}

import { type InventoryMessage, type Message, MSG_WITNESS_TX } from '../../../node/wire/messages.js';
import { once } from '../../support/once.js';
import type { Habit } from './grammar.js';
import { ScriptedLink, type Surroundings } from './scripted-link.js';
import { settingsOf } from './speech.js';

const TOO_MANY_ENTRIES = 50_001;
const ENTRY_BYTES = 36;

/** Core counts it as misbehaviour. */
const oversizedRequest = once((): Message => {
  const payload = Buffer.alloc(3 + TOO_MANY_ENTRIES * ENTRY_BYTES);
  payload.writeUInt16LE(TOO_MANY_ENTRIES, payload.writeUInt8(0xfd));
  return { command: 'unknown', name: 'getdata', payload };
});

/** The far end of one private link. */
export class Stranger extends ScriptedLink {
  readonly #world: Surroundings;

  constructor(habit: Habit, world: Surroundings) {
    super(habit, world);
    this.#world = world;
  }

  override receive(message: Message): void {
    super.receive(message);
    const { conduct } = this.habit;
    const answer = (...messages: Message[]): void => this.#world.answer(() => this.send(messages));
    if (message.command === 'verack' && conduct !== 'mute') this.send(settingsOf(this.habit));
    else if (message.command === 'inv' && conduct === 'leaves') this.#world.answer(() => this.close());
    else if (message.command === 'inv') answer(...this.#answersToOffer(message));
    else if (message.command === 'tx' && conduct === 'returns') answer(message);
    else if (message.command === 'ping' && conduct !== 'withholds') answer({ command: 'pong', nonce: message.nonce });
  }

  #answersToOffer({ items }: InventoryMessage): Message[] {
    switch (this.habit.conduct) {
      case 'stalls':
        return [];
      case 'repeats':
        return [{ command: 'inv', items }];
      case 'misasks':
        return [{ command: 'getdata', items: items.map((item) => ({ ...item, type: MSG_WITNESS_TX })) }];
      case 'floods':
        return [oversizedRequest()];
      default:
        return [{ command: 'getdata', items }];
    }
  }
}

import { seconds } from '../../support/numbers.js';
import type { Command } from '../commands.js';
import type { MenuItem, Pace, State } from '../protocol.js';
import { byId, element, setText, whenChanged } from './dom.js';
import { points } from './format.js';
import type { Player } from './player.js';

const SHORTCUTS: Record<string, string> = {
  s: 'send',
  w: 'wallet',
  a: 'automatic',
  h: 'hide',
  r: 'reveal',
  p: 'play',
  ',': 'step-back',
  '.': 'step',
  '[': 'previous',
  ']': 'next',
};

const ESTIMATORS: Record<string, string> = {
  'first-timestamp': 'Blames the node that was heard first, and shares a tie.',
  'first-timestamp-strict': 'Blames the node that was heard first, and nobody in a tie.',
  'first-timestamp-raw': 'Blames the node that was heard first, with no rounding to steps.',
  'ball-centrality': 'Blames the nodes that are close enough to every node heard.',
  'timestamp-rumor-centrality': 'Counts the ways in which each node could have caused these times.',
  'reporting-centrality': 'Blames the node around which the reports are balanced.',
  'rumor-centrality': 'Blames the centre of the nodes that hold the transaction.',
  posterior: 'Gives each node its probability under diffusion.',
  learned: 'Trains on this network first, and waits for the whole spread.',
};

const input = (id: string): HTMLInputElement => byId(id);

function optionsOf<T>(id: string, label: (value: T) => string = String): (values: readonly T[]) => void {
  return whenChanged((values) =>
    byId(id).replaceChildren(...values.map((value) => new Option(label(value), String(value)))),
  );
}

/** Each item's line is its tooltip, and the style sheet shows it in the open list where a browser can. */
function menuOf(id: string): (items: readonly (MenuItem & { label?: string; disabled?: boolean })[]) => void {
  return whenChanged((items) => {
    const options = items.map(({ name, label = name, summary, disabled = false }) =>
      Object.assign(new Option(label, name), { title: summary, disabled }),
    );
    byId(id).replaceChildren(...options);
  });
}

const NONE = { name: '', label: 'none', summary: 'One policy, with the list of who was heard.' };

const showSummaries = whenChanged((items: readonly MenuItem[]) =>
  byId('summaries').replaceChildren(
    ...items.map(({ name, summary }) =>
      Object.assign(element('li', element('b', name), ` ${summary}`), { title: summary }),
    ),
  ),
);

/** Every button, switch and list. They show the server's state, and only ask it for changes. */
export class Controls {
  readonly #player: Player;
  readonly #policies = menuOf('policy');
  readonly #beside = menuOf('beside');
  readonly #adversaries = menuOf('adversary');
  readonly #thetas = optionsOf<number>('theta');
  readonly #spyShares = optionsOf<number>('spy-share', points);
  readonly #estimators = menuOf('estimator');
  #shown = 0;
  readonly #showTx = whenChanged((tx: number) => void Object.assign(input('tx'), { value: tx }));

  constructor(player: Player, send: (command: Command) => void, moved: () => void) {
    this.#player = player;
    const on = (id: string, type: string, act: (control: HTMLInputElement) => void): void =>
      byId(id).addEventListener(type, () => act(input(id)));
    on('policy', 'change', ({ value }) => send({ kind: 'set', change: { policy: value } }));
    on('beside', 'change', ({ value }) => send({ kind: 'set', change: { beside: value } }));
    on('adversary', 'change', ({ value }) => send({ kind: 'set', change: { adversary: value } }));
    on('theta', 'change', ({ value }) => send({ kind: 'set', change: { theta: Number(value) } }));
    on('spy-share', 'change', ({ value }) => send({ kind: 'set', change: { spyShare: Number(value) } }));
    on('estimator', 'change', ({ value }) => send({ kind: 'set', change: { estimator: value } }));
    on('pace', 'change', ({ value }) => send({ kind: 'pace', pace: value as Pace }));
    on('automatic', 'change', ({ checked }) => send({ kind: 'automatic', on: checked }));
    on('hide', 'change', ({ checked }) => send({ kind: 'hide', on: checked }));
    on('reveal', 'click', () => send({ kind: 'reveal' }));
    on('save', 'click', () => send({ kind: 'save' }));
    on('send', 'click', () => send({ kind: 'broadcast' }));
    on('wallet', 'click', () => send({ kind: 'wallet' }));
    // A second press counts from the first, though the server may not have answered that yet.
    const show = (wanted: number): void => {
      this.#shown = Math.max(0, Math.min(Math.round(wanted), Number(input('tx').max)));
      input('tx').valueAsNumber = this.#shown;
      send({ kind: 'show', tx: this.#shown });
    };
    on('tx', 'change', ({ value, valueAsNumber }) => show(value === '' ? this.#shown : valueAsNumber));
    on('previous', 'click', () => show(this.#shown - 1));
    on('next', 'click', () => show(this.#shown + 1));

    on('play', 'click', () => player.toggle());
    on('step', 'click', () => player.step(1));
    on('step-back', 'click', () => player.step(-1));
    on('scrubber', 'input', ({ valueAsNumber, max }) => {
      player.paused = true;
      player.seek((valueAsNumber / Number(max)) * player.endMs);
    });
    for (const type of ['click', 'input']) byId('transport').addEventListener(type, moved);
    byId('controls').addEventListener('submit', (event) => event.preventDefault());

    for (const [key, id] of Object.entries(SHORTCUTS)) {
      byId(id).ariaKeyShortcuts = key;
      (byId(id).closest('label') ?? byId(id)).title = `Key: ${key}`;
    }
    document.addEventListener('keydown', (event) => {
      const { key, ctrlKey, metaKey, altKey, target } = event;
      // A closed list keeps the focus after a choice. There `s` must send, and not pick spies by their first letter.
      const typing = target instanceof Element && target.closest('option, #tx');
      if (ctrlKey || metaKey || altKey || typing || !Object.hasOwn(SHORTCUTS, key)) return;
      event.preventDefault();
      if (byId(SHORTCUTS[key]).offsetParent) byId(SHORTCUTS[key]).click();
    });
  }

  /** `asking` is true while the server has yet to answer a command, when the controls keep what the user chose. */
  show(state: State | undefined, connected: boolean, asking: boolean): void {
    // Without a selection the run is still starting, and takes no command.
    const live = connected && state?.selection !== undefined && (state.phase === 'ready' || state.phase === 'busy');
    for (const control of byId<HTMLFormElement>('controls').elements) control.toggleAttribute('disabled', !live);
    for (const control of document.querySelectorAll<HTMLElement>('[data-modes]')) {
      control.hidden = !state || !control.dataset.modes?.includes(state.mode);
    }
    input('save').disabled = !live;
    if (!state) return;
    const { selection, choices, transactions = 0 } = state;
    if (!state.adversary?.supernode) byId('theta-field').hidden = true;
    if (!/(^|\+)spies\b/.test(state.selection?.adversary ?? '')) byId('spy-share-field').hidden = true;
    if (!choices?.estimators.length) byId('estimator-field').hidden = true;
    byId('reveal').hidden = !state.hideTruth;
    input('reveal').disabled ||= !state.concealed;
    if (state.hideTruth) byId('wallet').hidden = true;
    setText('pace-label', state.speed ? `Speed ×${Number(state.speed.toPrecision(2))}` : 'Speed');

    if (!asking) this.#shown = state.shown ?? 0;
    const tx = this.#shown;
    this.#showTx(tx);
    input('tx').max = String(transactions - 1);
    setText('tx-label', transactions > 0 ? `Tx, 0 to ${transactions - 1}` : 'Transaction');
    input('previous').disabled ||= tx <= 0;
    input('next').disabled ||= tx >= transactions - 1;

    if (asking) return;
    input('pace').value = state.pace;
    input('automatic').checked = state.automatic;
    input('hide').checked = state.hideTruth;
    if (!selection || !choices) return;
    const { policy, beside, adversary, theta, spyShare, estimator } = selection;
    const without = (taken: string): MenuItem[] =>
      choices.policies.map((item) => ({ ...item, disabled: item.name === taken }));
    this.#policies(without(beside));
    this.#beside([NONE, ...without(policy)]);
    this.#adversaries(choices.adversaries);
    this.#thetas(choices.thetas);
    this.#spyShares(choices.spyShares);
    this.#estimators(choices.estimators.map((name) => ({ name, summary: ESTIMATORS[name] ?? '' })));
    showSummaries([
      ...[policy, beside].flatMap((chosen) =>
        choices.policies.filter(({ name, summary }) => name === chosen && summary),
      ),
      { name: adversary, summary: state.adversary?.words.method ?? '' },
    ]);
    for (const [id, value] of Object.entries({ policy, beside, adversary, theta, 'spy-share': spyShare, estimator })) {
      // Setting it, even to the same value, would disturb a list that is open.
      if (input(id).value !== String(value)) input(id).value = String(value);
      // The box may cut a long name.
      input(id).title = String(value);
    }
  }

  showTransport(): void {
    const { moments, over, finished, paused, atMs, endMs } = this.#player;
    for (const id of ['play', 'step', 'step-back', 'scrubber']) input(id).disabled = moments.length === 0;
    setText('play', finished ? 'Replay' : paused ? 'Play' : 'Pause');
    const clock = (moments.length > 0 ? moments : [undefined])
      .map((moment) => seconds(moment?.past.at(-1)?.timeMs ?? 0))
      .join(' | ');
    setText('clock', clock);
    // A playback that is still going has no end yet, so the thumb only creeps toward it.
    const share = over || paused ? atMs / endMs : atMs / (atMs + 4000);
    input('scrubber').valueAsNumber = Math.round(Number(input('scrubber').max) * share) || 0;
    byId('scrubber').ariaValueText = clock;
  }
}

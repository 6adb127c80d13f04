import type { Drawing, ScoreRow, State } from '../protocol.js';
import { byId, partOf, setText, whenChanged } from './dom.js';
import { narrate } from './narration.js';
import { NetworkView } from './network-view.js';
import { Overlay } from './overlay.js';
import type { Moment } from './player.js';
import { scoreItem } from './scores.js';
import type { Palette } from './theme.js';
import type { Narration } from './why.js';

/** One policy's part of the stage: its graph, what is said of it and, side by side, its score. */
export class Pane {
  readonly element = byId<HTMLTemplateElement>('pane').content.firstElementChild?.cloneNode(true) as HTMLElement;
  readonly view: NetworkView;
  readonly #overlay: Overlay;
  readonly showScore = whenChanged((row: ScoreRow | null) =>
    partOf(this.element, 'own-score').replaceChildren(...(row ? [scoreItem(row, true, row.selection.policy)] : [])),
  );

  /** `moved` is called when the graph has been drawn anew, and `resized` when it must be. */
  constructor(moved: () => void, resized: () => void, chosen: (node: number) => void) {
    byId('panes').append(this.element);
    this.view = new NetworkView(this.element, moved, chosen);
    this.#overlay = new Overlay(partOf(this.element, 'overlay'), this.view);
    new ResizeObserver(resized).observe(partOf(this.element, 'network'));
  }

  draw(drawing: Drawing | undefined, palette: Palette): void {
    if (!this.element.hidden) this.view.show(drawing, palette);
  }

  paint(palette: Palette, state: State | undefined, moment: Moment | undefined): void {
    if (!this.element.hidden) this.#overlay.paint(palette, state, moment);
  }

  narrate(state: State, moment: Moment | undefined): void {
    this.say(narrate(state, moment, this.view.drawing));
  }

  say({ headline, explanation, tone }: Narration): void {
    setText(partOf(this.element, 'headline'), headline);
    setText(partOf(this.element, 'explanation'), explanation);
    partOf(this.element, 'narration').dataset.tone = tone ?? '';
  }
}

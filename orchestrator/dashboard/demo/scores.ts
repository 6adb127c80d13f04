import type { LiveTransaction } from '../live-transaction.js';
import type { Selection } from '../protocol.js';
import type { Origin, Score, Scoreboard } from '../score.js';
import type { Variant } from './menu.js';
import type { Round } from './round.js';

interface History {
  readonly sent: [LiveTransaction, Origin][];
  readonly rounds: Set<Round>;
  /** By estimator. */
  readonly scores: Map<string, Score>;
}

/** What was sent on each network, so that an estimator chosen later scores the earlier transactions too. */
export class DemoScores {
  readonly #board: Scoreboard;
  readonly #histories = new Map<Variant, History>();

  constructor(board: Scoreboard) {
    this.#board = board;
  }

  async scoreFor(variant: Variant, selection: Selection): Promise<Score> {
    const history: History = this.#histories.get(variant) ?? { sent: [], rounds: new Set(), scores: new Map() };
    this.#histories.set(variant, history);
    const known = history.scores.get(selection.estimator);
    if (known) return known;
    const distorted = (): boolean => [...history.rounds].some(({ facts }) => facts?.fidelity.verdict === 'distorted');
    const score = await this.#board.open(variant.experiment, selection, { distorted });
    for (const [sent, origin] of history.sent) score.add(sent, origin);
    history.scores.set(selection.estimator, score);
    return score;
  }

  add(round: Round, sent: LiveTransaction, origin: Origin): void {
    const history = this.#histories.get(round.variant) as History;
    history.sent.push([sent, origin]);
    history.rounds.add(round);
    for (const score of history.scores.values()) score.add(sent, origin);
  }
}

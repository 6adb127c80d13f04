import { appendFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Suspects } from '../../supernode/estimator.js';
import { positionOf, topSuspects } from '../../supernode/suspects.js';
import { toCell } from '../../topologies/cells.js';
import { fileProblem } from '../support/wording.js';

const SUSPECTS_PER_TRANSACTION = 5;
const FLUSH_LETTERS = 2 ** 16;

/** One estimator's top suspects, in a record's folder. A folder that takes no file costs a notice, not the scores. */
export class SuspectsFile {
  readonly #path: string;
  readonly #draft: string;
  readonly #labels: readonly string[];
  readonly #notice: (message: string) => void;
  #pending = 'tx,rank,tied,node,id,score\n';
  #failed = false;

  constructor(directory: string, estimator: string, labels: readonly string[], notice: (message: string) => void) {
    const name = `suspects-${encodeURIComponent(estimator)}.csv`;
    this.#path = join(directory, name);
    this.#draft = join(directory, `.${name}.${process.pid}`);
    this.#labels = labels;
    this.#notice = notice;
  }

  add(tx: number, suspects: Suspects): void {
    for (const { node, score } of topSuspects(suspects, SUSPECTS_PER_TRANSACTION)) {
      const { above, tied } = positionOf(suspects, node);
      const scoreCell = String(score).replace('Infinity', 'inf');
      this.#pending += `${tx},${above + 1},${tied},${node},${toCell(this.#labels[node] ?? '')},${scoreCell}\n`;
    }
    if (this.#pending.length > FLUSH_LETTERS) this.#flush();
  }

  /** Only a whole file takes the name. */
  close(whole: boolean): void {
    if (whole) {
      this.#flush();
      this.#attempt(() => renameSync(this.#draft, this.#path));
    }
    try {
      rmSync(this.#draft, { force: true });
    } catch {
      // A folder that refuses this took no draft either.
    }
  }

  #flush(): void {
    this.#attempt(() => appendFileSync(this.#draft, this.#pending));
    this.#pending = '';
  }

  #attempt(write: () => void): void {
    try {
      if (!this.#failed) write();
    } catch (error) {
      this.#failed = true;
      this.#notice(`Cannot write ${this.#path}: ${fileProblem(error)}`);
    }
  }
}

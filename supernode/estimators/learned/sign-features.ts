import type { Knowledge } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import { partsOf } from '../../signs/measures.js';
import { NodeSigns } from './node-signs.js';
import { RANK_FEATURES, writeRanks } from './ranks.js';
import type { ChosenSign } from './sign-choice.js';

/** Per sign: whether a node is on the side of the cut where sources are, how alone it is there, and its ranks. */
export const FEATURES_PER_SIGN = 2 + RANK_FEATURES;
/** About this many of the nodes on that side are drawn for a training example. */
const DRAWN = 4;

/** What each node showed or left out, by the signs that the pilot chose. */
export class SignFeatures {
  readonly count: number;
  /** Per node: how much likelier the first sign makes it the source, as a logarithm. */
  readonly logOdds: Float64Array;
  readonly #knowledge: Knowledge;
  readonly #signs: readonly ChosenSign[];
  readonly #commands: ReadonlySet<string>;
  readonly #honest: Uint8Array;
  /** Per node, all its features. */
  readonly #rows: Float32Array;
  /** Per sign, the nodes on the sources' side. */
  #suspects: number[][] = [];

  constructor(knowledge: Knowledge, signs: readonly ChosenSign[], honest: Uint8Array) {
    this.count = signs.length * FEATURES_PER_SIGN;
    this.logOdds = new Float64Array(honest.length);
    this.#knowledge = knowledge;
    this.#signs = signs;
    // One measure asks what came before a link was told.
    const commands = signs
      .map(({ sign }) => partsOf(sign))
      .flatMap(({ name, command }) => (name === 'untold' ? [command, 'inv'] : command));
    this.#commands = new Set(commands);
    this.#honest = honest;
    this.#rows = new Float32Array(honest.length * this.count);
  }

  load(observation: Observation): void {
    if (this.count === 0) return;
    const signs = new NodeSigns(this.#knowledge, observation, (command) => this.#commands.has(command));
    this.#rows.fill(0);
    this.logOdds.fill(0);
    this.#suspects = this.#signs.map((chosen, place) => this.#fill(chosen, place, signs));
  }

  write(node: number, row: Float64Array, first: number): void {
    for (let at = 0; at < this.count; at++) row[first + at] = this.#rows[node * this.count + at];
  }

  addDrawChances(chances: Float64Array): void {
    for (const nodes of this.#suspects) for (const node of nodes) chances[node] += DRAWN / nodes.length;
  }

  #fill({ channel, sign, cut, sources, others }: ChosenSign, place: number, signs: NodeSigns): number[] {
    const { stream, valueAt } = signs.readerOf(channel, sign);
    const [suspects, finite] = [[] as number[], new Map<number, number>()];
    const [ifBelow, ifAbove] = [Math.log(sources / others), Math.log((1 - sources) / (1 - others))];
    for (let node = 0; node < this.#honest.length; node++) {
      const value = this.#honest[node] ? valueAt(node) : Number.NaN;
      if (Number.isNaN(value)) continue;
      if (Number.isFinite(value) && stream?.byNode.has(node)) finite.set(node, value);
      if (value <= cut === sources > others) suspects.push(node);
      if (place === 0) this.logOdds[node] = value <= cut ? ifBelow : ifAbove;
    }
    const first = place * FEATURES_PER_SIGN;
    for (const node of suspects) this.#rows.set([1, 1 / suspects.length], node * this.count + first);
    writeRanks(finite, this.#rows, this.count, first + 2);
    return suspects;
  }
}

import { isActive } from '../../supernode/adversaries/adversary.js';
import { adversaryOf } from '../../supernode/adversaries/index.js';
import { type Reports, SUPERNODE, VIA, VIA_PROBE } from '../../supernode/observation.js';
import { MAX_NODES } from '../../topologies/limits.js';
import type { Experiment } from './experiment.js';
import { NodeMap } from './node-map.js';

/** More than any spread on an infinite tree may touch. */
const MOST_TREE_NODES = 64 * MAX_NODES;

type Columns = Omit<Reports, 'untilMs'>;

/** The reports of one transaction that are worth keeping, as `Observation` defines them. They come in any order. */
export class ReportLog {
  readonly #nodes: number[] = [];
  readonly #timesMs: number[] = [];
  readonly #heardBy: number[] | undefined;
  readonly #via: number[] = [];
  /** Per server that told the supernode, or per spy that was reached: the place of its earliest report. */
  readonly #firsts: NodeMap;
  /** Who told whom. Per way of telling, if the adversary is active: a second way then shows what it brought about. */
  readonly #told: Set<number>[] = [];
  /** The smaller it is, the more pairs are small integers, which a set holds fastest. */
  readonly #pairBase: number;
  readonly #active: boolean;
  readonly #allTimestamps: boolean;

  constructor({ setup, population }: Experiment) {
    const adversary = adversaryOf(setup);
    this.#heardBy = adversary.spies && [];
    this.#firsts = new NodeMap(population?.roles.length);
    this.#pairBase = population?.roles.length ?? MOST_TREE_NODES;
    this.#active = isActive(adversary);
    this.#allTimestamps = setup.allTimestamps;
  }

  /** Servers that told the supernode, and spies that were reached. */
  get witnesses(): number {
    return this.#firsts.size;
  }

  /** Each witness's first time, rising. */
  witnessTimesMs(): Float64Array {
    return Float64Array.from(this.#firsts.values(), (first) => this.#timesMs[first]).sort();
  }

  add(node: number, spy: number, timeMs: number, via: number): void {
    const direct = spy === SUPERNODE;
    const witness = direct ? node : spy;
    const first = this.#firsts.get(witness);
    if (!direct && this.#isRepeated(node, spy, via)) return;
    if (direct && first >= 0) {
      // A probe crossed the server's own word, or an earlier probe's answer.
      if (via === VIA_PROBE) return;
      if (!this.#allTimestamps && (!this.#active || this.#via[first] === via)) {
        if (timeMs >= this.#timesMs[first]) return;
        this.#timesMs[first] = timeMs;
        this.#via[first] = via;
        return;
      }
      if (!this.#allTimestamps && this.#isRepeated(node, node, via)) return;
    }
    if (first < 0 || timeMs < this.#timesMs[first]) this.#firsts.set(witness, this.#nodes.length);
    this.#nodes.push(node);
    this.#timesMs.push(timeMs);
    this.#heardBy?.push(spy);
    this.#via.push(via);
  }

  /** Those up to `untilMs`, with their times as `since` counts them. */
  sorted(since: (timeMs: number) => number, untilMs: number): Columns {
    const timesMs = new Float64Array(this.#timesMs);
    for (let place = 0; place < timesMs.length; place++) timesMs[place] = since(timesMs[place]);
    return sortedReports({ nodes: this.#nodes, timesMs, heardBy: this.#heardBy, via: this.#via }, untilMs);
  }

  #isRepeated(node: number, spy: number, via: number): boolean {
    while (this.#told.length < (this.#active ? VIA.length : 1)) this.#told.push(new Set());
    const pairs = this.#told[this.#active ? via : 0];
    const before = pairs.size;
    return pairs.add(node * this.#pairBase + spy).size === before;
  }
}

/** Ties go by node number, never by order of arrival, which would tell who was ahead. */
export function sortedReports(
  { nodes, timesMs, heardBy, via }: { [Name in keyof Columns]: ArrayLike<number> },
  untilMs: number,
): Columns {
  const order: number[] = [];
  for (let index = 0; index < nodes.length; index++) if (timesMs[index] <= untilMs) order.push(index);
  // It returns no difference of times, since each such number would be allocated.
  const compare = (a: number, b: number): number => {
    if (timesMs[a] !== timesMs[b]) return timesMs[a] < timesMs[b] ? -1 : 1;
    return nodes[a] - nodes[b] || (heardBy ? heardBy[a] - heardBy[b] : 0);
  };
  // In virtual time they mostly come in order, and this look costs far less than `sort` takes to find that out.
  if (order.some((report, place) => place > 0 && compare(order[place - 1], report) > 0)) order.sort(compare);
  const inOrder = <Values extends Int32Array | Float64Array | Uint8Array>(from: ArrayLike<number>, to: Values) => {
    for (let place = 0; place < order.length; place++) to[place] = from[order[place]];
    return to;
  };
  return {
    nodes: inOrder(nodes, new Int32Array(order.length)),
    timesMs: inOrder(timesMs, new Float64Array(order.length)),
    heardBy: heardBy && inOrder(heardBy, new Int32Array(order.length)),
    via: via && inOrder(via, new Uint8Array(order.length)),
  };
}

import {
  type Messages,
  NO_PROOF,
  type Reports,
  SUPERNODE,
  VIA_MESSAGE,
  VIA_PROBE,
} from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import { MAX_NODES } from '../../topologies/limits.js';
import type { Experiment } from './experiment.js';
import { NodeMap } from './node-map.js';
import type { Sighting } from './trial.js';

/** More than any spread on an infinite tree may touch. */
const MOST_TREE_NODES = 64 * MAX_NODES;

/** One message in one transaction's log. `Messages` has the same in columns, and says what each means. */
export interface WireRow {
  readonly node: number;
  readonly spy: number;
  readonly timeMs: number;
  readonly link: number;
  readonly linkAgeMs: number;
  readonly gapMs: number;
  readonly command: string;
  readonly size: number;
  readonly place: number;
  readonly via: number;
  reported: boolean;
  readonly batch: readonly number[] | undefined;
  readonly data: Uint8Array | undefined;
}

/** All that the adversary got about one transaction, with the reports marked as `Observation` defines them. */
export class WireLog {
  /** Those of one node to one listener come in order of time, and the rest in any order. */
  readonly rows: WireRow[] = [];
  /** When each server first told the supernode, or each spy was first told. */
  readonly witnessTimesMs: number[] = [];
  /** Per witness, its place in those times. */
  readonly #witnesses: NodeMap;
  /** Per witness, a bit for each way in which it has told the supernode. */
  readonly #ways: number[] = [];
  /** Per way of telling, who told which spy. */
  readonly #pairs: Set<number>[] = [];
  /** The smaller it is, the more pairs are small integers, which a set holds fastest. */
  readonly #pairBase: number;
  /** A second way of telling then shows what the adversary brought about. */
  readonly #active: boolean;
  readonly #allTimestamps: boolean;

  constructor({ setup, population }: Experiment) {
    const { acts, spies } = adversaryOf(setup);
    this.#witnesses = new NodeMap(population?.roles.length);
    this.#pairBase = population?.roles.length ?? MOST_TREE_NODES;
    this.#active = acts || spies?.drop === true;
    this.#allTimestamps = setup.allTimestamps;
  }

  add(row: WireRow): void {
    this.rows.push(row);
    const { node, spy, via, timeMs } = row;
    // A private link names nobody.
    if (via === NO_PROOF || node < 0) return;
    const witness = spy === SUPERNODE ? node : spy;
    let place = this.#witnesses.get(witness);
    if (place < 0) {
      place = this.witnessTimesMs.push(timeMs) - 1;
      this.#witnesses.set(witness, place);
      this.#ways.push(0);
    } else if (timeMs < this.witnessTimesMs[place]) this.witnessTimesMs[place] = timeMs;
    const way = this.#active || via === VIA_MESSAGE ? via : 0;
    if (spy === SUPERNODE) {
      const ways = this.#ways[place];
      const isTimestamp = this.#allTimestamps && row.linkAgeMs === Number.POSITIVE_INFINITY;
      // A later probe crossed the server's own word, or an earlier probe's answer.
      row.reported = ways === 0 || (via !== VIA_PROBE && (isTimestamp || !(ways & (1 << way))));
      this.#ways[place] |= 1 << way;
    } else {
      this.#pairs[way] ??= new Set();
      const before = this.#pairs[way].size;
      row.reported = this.#pairs[way].add(node * this.#pairBase + spy).size > before;
    }
  }
}

/** Ties go by node number, never by order of arrival, which would tell who was ahead. */
function inOrder(a: WireRow, b: WireRow): number {
  // It returns no difference of times, since each such number would be allocated.
  if (a.timeMs !== b.timeMs) return a.timeMs < b.timeMs ? -1 : 1;
  return a.node - b.node || a.spy - b.spy || Number(b.reported) - Number(a.reported);
}

/** Sorts the rows, and gives them and the reports among them in columns. `since` converts their times. */
export function toColumns(
  rows: WireRow[],
  withSpies: boolean,
  since = (timeMs: number): number => timeMs,
): Omit<Reports, 'untilMs'> & { messages: Messages } {
  // In virtual time they mostly come in order, and this look costs far less than `sort` takes to find that out.
  if (rows.some((row, at) => at > 0 && inOrder(rows[at - 1], row) > 0)) rows.sort(inOrder);
  const { length } = rows;
  // One buffer, since each further one is slow to make and to send to a thread.
  const buffer = new ArrayBuffer(46 * length);
  const [timesMs, linkAgesMs, gapsMs] = [0, 8, 16].map((at) => new Float64Array(buffer, at * length, length));
  const [nodes, heardBy, links, sizes, places] = [24, 28, 32, 36, 40].map(
    (at) => new Int32Array(buffer, at * length, length),
  );
  const [via, reported] = [new Int8Array(buffer, 44 * length, length), new Uint8Array(buffer, 45 * length, length)];
  let count = 0;
  for (let at = 0; at < length; at++) {
    const row = rows[at];
    timesMs[at] = since(row.timeMs);
    linkAgesMs[at] = row.linkAgeMs;
    gapsMs[at] = row.gapMs;
    nodes[at] = row.node;
    heardBy[at] = row.spy;
    links[at] = row.link;
    sizes[at] = row.size;
    places[at] = row.place;
    via[at] = row.via;
    reported[at] = Number(row.reported);
    count += reported[at];
  }
  const ofReports = <Values extends Int32Array | Float64Array | Uint8Array>(from: ArrayLike<number>, to: Values) => {
    for (let at = 0, report = 0; at < length; at++) if (reported[at]) to[report++] = from[at];
    return to;
  };
  return {
    nodes: ofReports(nodes, new Int32Array(count)),
    timesMs: ofReports(timesMs, new Float64Array(count)),
    heardBy: withSpies ? ofReports(heardBy, new Int32Array(count)) : undefined,
    via: ofReports(via, new Uint8Array(count)),
    messages: {
      ...{ nodes, heardBy, timesMs, links, linkAgesMs, gapsMs, sizes, places, via, reported },
      commands: rows.map(({ command }) => command),
      batches: rows.map(({ batch }) => (batch && batch.length > 1 ? batch : undefined)),
      data: rows.map(({ data }) => data),
    },
  };
}

export const isNewLink = ({ linkAgeMs }: WireRow): boolean => Number.isFinite(linkAgeMs);

/** The way back from `toColumns`. */
export function rowsOf(messages: Messages): WireRow[] {
  return messages.commands.map((command, at) => ({
    node: messages.nodes[at],
    spy: messages.heardBy[at],
    timeMs: messages.timesMs[at],
    link: messages.links[at],
    linkAgeMs: messages.linkAgesMs[at],
    gapMs: messages.gapsMs[at],
    command,
    size: messages.sizes[at],
    place: messages.places[at],
    via: messages.via[at],
    reported: messages.reported[at] === 1,
    batch: messages.batches[at],
    data: messages.data[at],
  }));
}

/** What this experiment's adversary would have seen, had it got each message as `change` leaves it, or not at all. */
export function rewritten(
  sighting: Sighting,
  experiment: Experiment,
  change: (row: WireRow) => WireRow | undefined,
): Sighting {
  if (!sighting.messages) return sighting;
  const log = new WireLog(experiment);
  for (const row of rowsOf(sighting.messages)) {
    const changed = change(row);
    if (changed) log.add({ ...changed, reported: false });
  }
  const withSpies = adversaryOf(experiment.setup).spies !== undefined;
  return { ...sighting, spies: withSpies ? sighting.spies : undefined, ...toColumns(log.rows, withSpies) };
}

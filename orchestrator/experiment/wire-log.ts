import { type Messages, NO_PROOF, SUPERNODE, VIA_MESSAGE, VIA_PROBE } from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import { MAX_NODES } from '../../topologies/limits.js';
import type { Experiment } from './experiment.js';
import { MessageList, type WireRow } from './message-list.js';
import { NodeMap } from './node-map.js';
import type { Sighting } from './trial.js';

export type { WireRow };

/** More than any spread on an infinite tree may touch. */
const MOST_TREE_NODES = 64 * MAX_NODES;

/** All that the adversary got about one transaction, with the reports marked as `Observation` defines them. */
export class WireLog {
  /** Those of one node to one listener come in order of time, and the rest in any order. */
  readonly messages = new MessageList();
  /** When each server first told the supernode, or each spy was first told. */
  readonly witnessTimesMs: number[] = [];
  /** Per witness, its place in those times. */
  readonly #witnesses: NodeMap;
  /** Per witness, a bit for each way in which it has told the supernode. */
  readonly #ways: number[] = [];
  /** Per way of telling, who told which spy. */
  readonly #pairs: Set<number>[] = [];
  /** A pair is kept as `node * base + spy`. A small base keeps that a small integer, which a set holds fastest. */
  readonly #pairBase: number;
  /** Whether each way of telling gives a report of its own, as where the adversary's acts can bring one about. */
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
    this.#markIfReport(row);
    this.messages.add(row);
  }

  #markIfReport(row: WireRow): void {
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
      // A served probe is no report once the server has told: the request was on its way by then.
      row.reported = ways === 0 || (via !== VIA_PROBE && (isTimestamp || !(ways & (1 << way))));
      this.#ways[place] |= 1 << way;
    } else {
      this.#pairs[way] ??= new Set();
      const before = this.#pairs[way].size;
      row.reported = this.#pairs[way].add(node * this.#pairBase + spy).size > before;
    }
  }
}

export const isNewLink = ({ linkAgeMs }: WireRow): boolean => Number.isFinite(linkAgeMs);

/** The way back from `MessageList.toColumns`. */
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
  return { ...sighting, spies: withSpies ? sighting.spies : undefined, ...log.messages.toColumns(withSpies) };
}

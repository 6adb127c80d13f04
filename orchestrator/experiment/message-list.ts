import { lengthened } from '../../node/core/lengthened.js';
import type { Messages, Reports } from '../../supernode/observation.js';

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

export type Columns = Omit<Reports, 'untilMs'> & { messages: Messages };

/** A row's numbers. */
enum At {
  Node,
  Spy,
  Time,
  Link,
  LinkAge,
  Gap,
  Size,
  Place,
  Via,
  Reported,
  Count,
}

/** Gathers rows in any order. It keeps no object for a row, since the collector would copy thousands in each flood. */
export class MessageList {
  #numbers = new Float64Array(0);
  readonly #commands: string[] = [];
  // Only where a row has one.
  readonly #batches: WireRow['batch'][] = [];
  readonly #data: WireRow['data'][] = [];

  add(row: WireRow): void {
    const place = this.#commands.push(row.command) - 1;
    const first = place * At.Count;
    if (first === this.#numbers.length) this.#numbers = lengthened(this.#numbers, first + 32 * At.Count);
    const numbers = this.#numbers;
    numbers[first + At.Node] = row.node;
    numbers[first + At.Spy] = row.spy;
    numbers[first + At.Time] = row.timeMs;
    numbers[first + At.Link] = row.link;
    numbers[first + At.LinkAge] = row.linkAgeMs;
    numbers[first + At.Gap] = row.gapMs;
    numbers[first + At.Size] = row.size;
    numbers[first + At.Place] = row.place;
    numbers[first + At.Via] = row.via;
    numbers[first + At.Reported] = Number(row.reported);
    if (row.batch) this.#batches[place] = row.batch;
    if (row.data) this.#data[place] = row.data;
  }

  /** The rows that are kept, in order, and the reports among them. `since` converts their times. */
  toColumns(
    withSpies: boolean,
    since = (timeMs: number): number => timeMs,
    isKept?: (timeMs: number, size: number) => boolean,
  ): Columns {
    const numbers = this.#numbers;
    const order: number[] = [];
    let reports = 0;
    let isSorted = true;
    for (let place = 0; place < this.#commands.length; place++) {
      if (isKept?.(numbers[place * At.Count + At.Time], numbers[place * At.Count + At.Size]) === false) continue;
      isSorted &&= order.length === 0 || this.#compare(order[order.length - 1], place) <= 0;
      reports += numbers[place * At.Count + At.Reported] | 0;
      order.push(place);
    }
    if (!isSorted) order.sort((one, other) => this.#compare(one, other));
    const { messages, nodes, timesMs, heardBy, via } = emptyColumns(order.length, reports);
    for (let at = 0, report = 0; at < order.length; at++) {
      const place = order[at];
      const first = place * At.Count;
      const batch = this.#batches[place];
      messages.nodes[at] = numbers[first + At.Node];
      messages.heardBy[at] = numbers[first + At.Spy];
      messages.timesMs[at] = since(numbers[first + At.Time]);
      messages.links[at] = numbers[first + At.Link];
      messages.linkAgesMs[at] = numbers[first + At.LinkAge];
      messages.gapsMs[at] = numbers[first + At.Gap];
      messages.sizes[at] = numbers[first + At.Size];
      messages.places[at] = numbers[first + At.Place];
      messages.via[at] = numbers[first + At.Via];
      messages.reported[at] = numbers[first + At.Reported];
      messages.commands[at] = this.#commands[place];
      messages.batches[at] = batch && batch.length > 1 ? batch : undefined;
      messages.data[at] = this.#data[place];
      if (!messages.reported[at]) continue;
      nodes[report] = messages.nodes[at];
      timesMs[report] = messages.timesMs[at];
      heardBy[report] = messages.heardBy[at];
      via[report++] = messages.via[at];
    }
    return { nodes, timesMs, heardBy: withSpies ? heardBy : undefined, via, messages };
  }

  /** Ties go by node number, never by order of arrival, which would tell who was ahead. */
  #compare(one: number, other: number): number {
    const numbers = this.#numbers;
    const a = one * At.Count;
    const b = other * At.Count;
    if (numbers[a + At.Time] !== numbers[b + At.Time]) return numbers[a + At.Time] < numbers[b + At.Time] ? -1 : 1;
    return (
      numbers[a + At.Node] - numbers[b + At.Node] ||
      numbers[a + At.Spy] - numbers[b + At.Spy] ||
      numbers[b + At.Reported] - numbers[a + At.Reported]
    );
  }
}

type Filling = { [Name in keyof Messages]: Messages[Name] extends readonly (infer Cell)[] ? Cell[] : Messages[Name] };

function emptyColumns(length: number, reports: number): Required<Columns> & { messages: Filling } {
  // One buffer, since each further one is slow to make and to send to a thread. The widest numbers come first.
  const buffer = new ArrayBuffer(46 * length + 17 * reports);
  const [words, bytes] = [24 * length + 8 * reports, 44 * length + 16 * reports];
  const messages: Filling = {
    nodes: new Int32Array(buffer, words, length),
    heardBy: new Int32Array(buffer, words + 4 * length, length),
    timesMs: new Float64Array(buffer, 0, length),
    links: new Int32Array(buffer, words + 8 * length, length),
    linkAgesMs: new Float64Array(buffer, 8 * length, length),
    gapsMs: new Float64Array(buffer, 16 * length, length),
    sizes: new Int32Array(buffer, words + 12 * length, length),
    places: new Int32Array(buffer, words + 16 * length, length),
    via: new Int8Array(buffer, bytes, length),
    reported: new Uint8Array(buffer, bytes + length, length),
    commands: new Array(length),
    batches: new Array(length),
    data: new Array(length),
  };
  const nodes = new Int32Array(buffer, words + 20 * length, reports);
  const timesMs = new Float64Array(buffer, 24 * length, reports);
  const heardBy = new Int32Array(buffer, words + 20 * length + 4 * reports, reports);
  const via = new Uint8Array(buffer, bytes + 2 * length, reports);
  return { nodes, timesMs, heardBy, via, messages };
}

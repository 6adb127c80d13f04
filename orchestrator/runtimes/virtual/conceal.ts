import type { Random } from '../../../node/random/random.js';
import { SUPERNODE } from '../../../supernode/observation.js';
import type { InfiniteTree } from '../../../topologies/infinite-tree.js';
import { MessageList } from '../../experiment/message-list.js';
import type { Trial } from '../../experiment/trial.js';
import { rowsOf } from '../../experiment/wire-log.js';

/**
 * A simulated infinite tree is numbered outward from the source, and its size shows how far the spread went.
 * This keeps only the part that spans the reports, and gives it random numbers and a random root.
 */
export function concealSource({ sighting, truth }: Trial, tree: InfiniteTree, random: Random): Trial {
  const spies = sighting.heardBy?.filter((spy) => spy !== SUPERNODE);
  const mentioned = new Set([...sighting.nodes, ...(spies ?? [])]);
  const adjacent = new Map<number, number[]>([[truth.source, []]]);
  for (const start of mentioned) {
    const path: number[] = [];
    for (let node = start; !adjacent.has(node); node = tree.parent(node)) path.push(node);
    for (const node of path.reverse()) {
      adjacent.set(node, [tree.parent(node)]);
      adjacent.get(tree.parent(node))?.push(node);
    }
  }
  const neighboursOf = (node: number): number[] => adjacent.get(node) as number[];

  // The path from the source to where the reports branch would point straight at it.
  let anchor = truth.source;
  let hopsOut = 0;
  while (!mentioned.has(anchor) && neighboursOf(anchor).length === 1) {
    const [next] = neighboursOf(anchor);
    adjacent.delete(anchor);
    neighboursOf(next).shift();
    anchor = next;
    hopsOut++;
  }

  const order = random.shuffled([...adjacent.keys()]);
  const numbers = new Map(order.map((node, number) => [node, number]));
  const renumber = (node: number): number => numbers.get(node) as number;
  const parents = new Int32Array(order.length).fill(-1);
  const queue = [order[0]];
  for (const node of queue) {
    for (const next of neighboursOf(node)) {
      if (renumber(next) === parents[renumber(node)]) continue;
      parents[renumber(next)] = renumber(node);
      queue.push(next);
    }
  }

  // Other nodes are not in the part that is kept.
  const kept = new MessageList();
  for (const row of sighting.messages ? rowsOf(sighting.messages) : []) {
    const spy = row.spy === SUPERNODE ? row.spy : numbers.get(row.spy);
    if (numbers.has(row.node) && spy !== undefined) kept.add({ ...row, node: renumber(row.node), spy });
  }
  return {
    sighting: {
      ...sighting,
      ...(sighting.messages ? kept.toColumns(spies !== undefined) : { nodes: sighting.nodes.map(renumber).sort() }),
      spies: spies && Int32Array.from(new Set(spies), renumber).sort(),
      parents,
    },
    truth: { ...truth, source: renumber(anchor), hopsOut },
  };
}

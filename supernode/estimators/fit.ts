import { isForest } from '../../topologies/measures.js';
import type { Knowledge } from '../estimator.js';

export const NEEDS_WHOLE_GRAPH =
  'it follows paths in the graph, and the adversary knows only some of the links. Use first-timestamp.';

export const NEEDS_START_TIME =
  'it counts steps from the broadcast, and the adversary does not know when that was. Use first-timestamp.';

export function hasCycles({ graph }: Knowledge): boolean {
  return Number.isFinite(graph.size) && !isForest(graph);
}

/** A notice that is given at most once, however many transactions call for it. */
export function noticeOnce(knowledge: Knowledge, message: string): () => void {
  let given = false;
  return () => {
    if (!given) knowledge.notice(message);
    given = true;
  };
}

import type { Graph } from '../../topologies/graph.js';
import type { Estimate, Estimator, Knowledge } from '../estimator.js';
import { witnessOf } from '../observation.js';
import { NO_ANSWER } from '../suspects.js';
import { hasCycles, NEEDS_WHOLE_GRAPH, noticeOnce } from './fit.js';
import { treeHolding } from './rooted-tree.js';

function reportingCentre(graph: Graph, reporters: readonly number[]): number | undefined {
  const tree = treeHolding(graph, reporters);
  if (!tree) return undefined;
  const below = new Int32Array(tree.parents.length);
  for (const reporter of reporters) below[reporter] = 1;
  // Going up from the leaves, the first node to hold half has under half in each of its children.
  for (let place = tree.order.length - 1; ; place--) {
    const node = tree.order[place];
    if (2 * below[node] === reporters.length) return undefined;
    if (2 * below[node] > reporters.length) return node;
    below[tree.parents[node]] += below[node];
  }
}

/** The one node, if any, whose every adjacent subtree holds under half of the reporters, or of the spies reached. */
export const reportingCentrality: Estimator = {
  name: 'reporting-centrality',

  objection(knowledge: Knowledge): string | undefined {
    if (!knowledge.evidence.timestamps) return 'a snapshot holds no reports. Use rumor-centrality.';
    if (!knowledge.allLinksKnown) return NEEDS_WHOLE_GRAPH;
    if (!hasCycles(knowledge)) return undefined;
    return (
      'it weighs the subtrees around a node, and this graph has cycles, where many nodes can split the ' +
      'reporters evenly. Use a tree, or first-timestamp.'
    );
  },

  prepare(knowledge: Knowledge): Estimate {
    const warnOfFullSpread = noticeOnce(
      knowledge,
      'reporting-centrality ignores times, so after a whole spread it points to the middle of the tree ' +
        'whoever the source was. Stop earlier, with --until reports:K.',
    );
    return ({ graph, nodes, heardBy, spies, untilMs }) => {
      if (untilMs === Infinity) warnOfFullSpread();
      const witnesses = nodes.map((_, report) => witnessOf({ nodes, heardBy }, report));
      const centre = reportingCentre(graph, [...new Set(witnesses)]);
      return centre === undefined || spies?.includes(centre) ? NO_ANSWER : { nodes: [centre], scores: [1] };
    };
  },
};

import type { Table } from './table.js';

/** What the comments above a table say of it, as SNAP, KONECT and networkx write them. */
export interface Preamble {
  directed?: boolean;
  /** KONECT's `bip` numbers each side from 1. */
  bipartite: boolean;
  /** Whether it is an edge list by KONECT's rules, in which any further columns are a weight and a time. */
  konect: boolean;
  changesOverTime: boolean;
  links?: number;
  /** The line after which networkx starts an adjacency list. */
  adjacencyAfter?: number;
}

export function readPreamble({ comments }: Table): Preamble {
  const find = (pattern: RegExp): string[] =>
    comments.map(({ text }) => pattern.exec(text)).find((match) => match !== null) ?? [];
  const [, structure, weights] = find(/^%\s*(a?sym|bip)\b\W*(\w*)/i).map((word) => word.toLowerCase());
  const [, stated] = find(/^[#%]\s*((?:un)?directed)\b/i);
  const [, links] = find(structure ? /^%\s*(\d+)\s+\d+/ : /^#\s*Nodes: *\d+\s+Edges: *(\d+)/);
  return {
    directed: structure ? structure === 'asym' : stated === undefined ? undefined : !/^un/i.test(stated),
    bipartite: structure === 'bip',
    konect: structure !== undefined,
    changesOverTime: weights === 'dynamic',
    links: links === undefined ? undefined : Number(links),
    adjacencyAfter: comments.find(({ text }) => /^# ?GMT /.test(text))?.line,
  };
}

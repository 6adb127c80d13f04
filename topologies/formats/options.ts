export const FORMAT_NAMES = {
  edges: 'edge list',
  adjacency: 'adjacency list',
  matrix: 'adjacency matrix',
  sif: 'SIF',
  lgl: 'LGL',
  'matrix-market': 'Matrix Market',
  gexf: 'GEXF',
  graphml: 'GraphML',
  json: 'JSON',
  warnet: 'Warnet network',
  gml: 'GML',
  dot: 'DOT',
} as const;
export type Format = keyof typeof FORMAT_NAMES;

/** In order of preference. A space stands for any run of spaces and tabs. */
export const DELIMITERS = { tab: '\t', semicolon: ';', comma: ',', bar: '|', space: ' ' } as const;
export type Delimiter = keyof typeof DELIMITERS;

/** What a user says of a file whose content leaves it open. */
export interface ReadOptions {
  readonly format?: Format;
  /** The two ends: columns by name or by number from 1, or keys. In YAML, `target` alone is the key that lists peers. */
  readonly source?: string;
  readonly target?: string;
  /** The key that names a node in JSON. */
  readonly node?: string;
  readonly header?: boolean;
  readonly delimiter?: Delimiter;
}

/** The way out of a refusal, to go inside a sentence. */
export function adding(settings: string): string {
  return `add :${settings} to the file's name`;
}

export const NAME_THE_LAYOUT =
  `Name the ends by column, as in FILE:source=1,target=2, ` +
  `or ${adding('format=adjacency')} if each row lists a node and its peers.`;

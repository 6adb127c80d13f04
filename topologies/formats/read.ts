import type { Uniform } from '../draws.js';
import { type Topology, TopologyError } from '../graph.js';
import { MAX_FILE_BYTES } from '../limits.js';
import { readTextVerbatim } from '../text.js';
import { quoted } from '../wording.js';
import { GraphBuilder, located } from './builder.js';
import { readEdgeList } from './edge-list.js';
import { readNodeLink } from './node-link.js';
import { readWarnet } from './warnet.js';
import { readXml } from './xml.js';

export interface LoadedTopology {
  topology: Topology;
  /** What was repaired or assumed, as sentences for the user. */
  notices: string[];
}

/** Reads a graph file, whose content tells its format. `uniform` decides who dials where the file does not. */
export async function readTopology(path: string, uniform: Uniform): Promise<LoadedTopology> {
  const { text, notices } = await readTextVerbatim(path, MAX_FILE_BYTES);
  const builder = new GraphBuilder();
  const topology = located(
    () => `Cannot read ${path}`,
    () => {
      readAnyFormat(text, builder);
      return builder.finish(uniform);
    },
  );
  return { topology, notices: [...notices, ...builder.notices.map((notice) => `${path}: ${notice}`)] };
}

const HEAD_LENGTH = 2 ** 16;
const XML_START = /^<(\?xml|!|([\w-]+:)?(gexf|graphml))/i;
// An edge list may open with a bracket too: an IPv6 address, or a GUID in braces.
const JSON_START = /^(\{\s*(["'}]|\w+:|$)|\[\s*([[{"\]]|$))/;
const YAML_NODES = /^ {0,8}["']?nodes["']? ?:[ \t]*([[&#]|$)/im;
const YAML_LINE = /^(---|-\s|[\w.-]+:(\s|$))/;

/** Graph formats that would otherwise pass for an edge list and give the wrong graph. */
const UNSUPPORTED: [RegExp, string][] = [
  [/^%%MatrixMarket/i, 'Matrix Market'],
  [/^\*(vertices|network)\b/im, 'Pajek'],
  [/^(strict )?(di)?graph\b[^\n{]{0,200}\n?\{(?![}'])/im, 'Graphviz DOT'],
  [/^graph\s*\[/im, 'GML'],
  [/^nodedef>/im, 'GDF'],
  [/^p (edge|sp|col) \d+ \d+/m, 'DIMACS'],
  [/^version https:\/\/git-lfs/, 'Git LFS pointer'],
];

/** Tells a file's format from its first lines, and runs that format's reader. */
function readAnyFormat(text: string, builder: GraphBuilder): void {
  const head = text.trimStart().slice(0, HEAD_LENGTH);
  if (head === '') throw new TopologyError('it is empty. A topology needs at least one node.');
  const lines = head.split(/[\r\n]+/).map((line) => line.trim());
  const content = lines.filter((line) => line !== '' && !line.startsWith('#'));

  if (head.startsWith('<')) readXml(text, builder);
  else if (JSON_START.test(head)) readNodeLink(text, builder);
  // Past this header, a quoted id may hold anything, even another format's first line.
  else if (head.startsWith('source,target')) readEdgeList(text, builder);
  else if (YAML_NODES.test(text)) readWarnet(text, builder);
  else if (lines.length > 1 && XML_START.test(lines[1])) readXml(withoutTitle(text, lines[0], builder), builder);
  else if (/^\{\s*("|$)/.test(lines[1] ?? '')) readNodeLink(withoutTitle(text, lines[0], builder), builder);
  else if (content.length > 0 && content.slice(0, 3).every((line) => YAML_LINE.test(line))) readWarnet(text, builder);
  else {
    const format = UNSUPPORTED.find(([signature]) => signature.test(head))?.[1];
    if (format) throw new TopologyError(`it is a ${format} file. Use GEXF, GraphML, node-link JSON or an edge list.`);
    readEdgeList(text, builder);
  }
}

function withoutTitle(text: string, title: string, builder: GraphBuilder): string {
  builder.notices.push(`skipped the title ${quoted(title)}.`);
  return text.replace(title, '');
}

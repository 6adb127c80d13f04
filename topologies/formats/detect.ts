import { TopologyError } from '../graph.js';
import { quoted } from '../wording.js';
import { adding, type Format } from './options.js';

const HEAD_LENGTH = 2 ** 16;
// An edge list may open with a bracket too: an IPv6 address, or a GUID in braces.
const JSON_START = /^(\{\s*(["'}/]|\w+:|$)|\[\s*([[{"\]]|$))/;
const YAML_NODES = /^ {0,8}["']?nodes["']? ?:[ \t]*([[&#]|$)/im;
const YAML_LINE = /^(---|-\s|[\w.-]+:(\s|$))/;
const COMMENTS = /^(\s+|\/\/.*|\/\*[\s\S]*?\*\/|#.*){0,1000}/;

/** How each format starts, after any comments. XML tells its own dialect. */
const STARTS: [RegExp, Format][] = [
  [/^<(\?xml|!|([\w-]+:)?(gexf|graphml))/i, 'gexf'],
  [/^\{\s*("|$)/, 'json'],
  [/^(strict\s+)?(di)?graph\b\s*("[^"]*"|[^\s{"]+)?\s*\{(?!'|\}\s*\S)/i, 'dot'],
  [/^((creator|version|comment)\s+("[^"]*"|\S+)\s+){0,9}graph\s*\[/i, 'gml'],
];

/** Graph formats that would otherwise pass for a table and give the wrong graph. */
const UNSUPPORTED: [RegExp, string][] = [
  [/^\*(vertices|network)\b/im, 'Pajek'],
  [/^nodedef>/im, 'GDF'],
  [/^p (edge|sp|col|max|min|tw) \d+ \d+/m, 'DIMACS'],
  [/^LEDA\.GRAPH/m, 'LEDA'],
  [/^dl[\s,]+n ?=/i, 'UCINET DL'],
  [/^\(tlp /, 'Tulip'],
  [/^>>(di)?(graph|sparse)6<</, 'graph6'],
  [/^(graph|flowchart) (TD|TB|BT|LR|RL)\b/m, 'Mermaid'],
  [/^graph [\d.]+ [\d.]+ [\d.]+\s+node /, 'a Graphviz layout'],
  [/^IGRAPH \w* ?[DU][N-][W-][B-]/, "igraph's summary"],
  [/^(?!#)[^#]+[\r\n]#[ \t]*[\r\n]+[^#\s][^#]*$/, 'Trivial Graph Format'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer'],
];

/** Tells a file's format from its first lines. It gives none for a table, whose layout takes more to tell. */
export function detectFormat(text: string, notices: string[]): { format?: Format; text: string } {
  const head = text.trimStart().slice(0, HEAD_LENGTH);
  // Past this header, a quoted id may hold anything, even another format's first line.
  if (head.startsWith('source,target')) return { text };
  if (/^<(?![-=>])/.test(head) && !/^<[^>\s]*>[ \t,;]+</.test(head)) return { format: 'gexf', text };
  if (/%[ \t]*MatrixMarket/i.test(head)) return { format: 'matrix-market', text };
  const code = head.replace(COMMENTS, '');
  if (JSON_START.test(code)) return { format: 'json', text: withoutHashComments(text) };
  const startOf = (start: string): Format | undefined => STARTS.find(([pattern]) => pattern.test(start))?.[1];
  const format = startOf(code);
  if (format && format !== 'gexf') return { format, text };
  if (YAML_NODES.test(text) && !/^\s*\{/m.test(head.slice(0, head.search(YAML_NODES) + 1)))
    return { format: 'warnet', text };

  const lines = head.split(/[\r\n]+/).map((line) => line.trim());
  const belowTitle = startOf(head.slice(lines[0].length).trimStart());
  if (belowTitle) {
    notices.push(`skipped the title ${quoted(lines[0])}.`);
    return { format: belowTitle, text: text.replace(lines[0], '') };
  }
  const content = lines.filter((line) => line !== '' && !line.startsWith('#'));
  const isYaml = content.length > 0 && content.slice(0, 3).every((line) => YAML_LINE.test(line));
  if (YAML_NODES.test(text) || (isYaml && !listsPeers(content))) return { format: 'warnet', text };
  const unsupported = UNSUPPORTED.find(([signature]) => signature.test(head))?.[1];
  if (unsupported) {
    throw new TopologyError(
      `it looks like ${unsupported}, which is not read. Export it as GraphML, GML or an edge list. If it is an edge list, ${adding('format=edges')}.`,
    );
  }
  return { text };
}

function withoutHashComments(text: string): string {
  return text.replace(/^(\s*#.*){1,1000}/, (comments) => comments.replace(/[^\r\n]+/g, ''));
}

/** Whether lines such as `a: b c` are an adjacency list, and not the settings of some program. */
function listsPeers(lines: string[]): boolean {
  const rows = lines.map((line) => /^([^\s:]+):(?:\s(.*))?$/.exec(line));
  if (!rows.slice(0, -1).every((row) => row !== null)) return false;
  const nodes = new Set(rows.map((row) => row?.[1]));
  const peers = rows.flatMap((row) => row?.[2]?.match(/[^\s,;'"[\]]+/g) ?? []);
  const numbered = [...nodes, ...peers].every((id) => /^\d+$/.test(id ?? '0'));
  return peers.length > 0 && (numbered || 2 * peers.filter((peer) => nodes.has(peer)).length >= peers.length);
}

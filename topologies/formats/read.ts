import type { Uniform } from '../draws.js';
import type { Topology } from '../graph.js';
import { MAX_FILE_BYTES } from '../limits.js';
import { readTextVerbatim } from '../text.js';
import { GraphBuilder, located } from './builder.js';
import { readAnyFormat } from './detect.js';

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

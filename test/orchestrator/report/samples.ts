import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runScenario } from '../../../orchestrator/run/execute.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { earshotJson, scratch } from '../../cli.js';
import { scratchFile, virtualScenario } from '../scenarios.js';

export const MARKUP = '<script>alert(1)</script><img src=x onerror=alert(2)>';

export async function savedRun(keys = {}) {
  const out = join(scratch(), 'run');
  return { out, summary: await runScenario(virtualScenario({ out, ...keys }), SILENT) };
}

/** A star whose every label holds markup. */
export function markupTopology() {
  const nodes = [0, 1, 2, 3, 4].map((node) => ({ id: `${MARKUP}${node}` }));
  const links = nodes.slice(1).map(({ id }) => ({ source: id, target: nodes[0].id }));
  return scratchFile('<b>star.json', JSON.stringify({ nodes, links }));
}

export async function savedComparison(...flags) {
  const out = join(scratch(), 'comparison');
  const small = ['--topology', 'regular:n=16,d=4', '--transactions', 100, '--estimator', 'first-timestamp'];
  // A policy that is no better needs no checks, which would take most of the time.
  const { results } = await earshotJson(['compare', '--policy', 'trickle', ...small, '--out', out, ...flags]);
  return { out, results };
}

export function editJson(path, edit) {
  const content = JSON.parse(readFileSync(path, 'utf8'));
  edit(content);
  writeFileSync(path, JSON.stringify(content));
}

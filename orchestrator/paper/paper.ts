import { join } from 'node:path';
import { TopologyError } from '../../topologies/graph.js';
import { claimDirectory } from '../record/directory.js';
import { standaloneSvg } from '../report/plots/canvas.js';
import { loadTopology } from '../scenario/topology.js';
import { save } from '../support/files.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { figureChart, figureCsv } from './figure-output.js';
import { type Figure, SNAPSHOT_FIGURE, TREE_FIGURES } from './figures.js';
import { type MeasureOptions, measure } from './measure.js';
import { type PaperResult, paperPage } from './page.js';
import { type PaperRate, SNAPSHOT } from './points.js';
import { SUMMARY_TABLE, summaryCsv, summaryRows } from './summary-table.js';

export interface PaperOptions extends MeasureOptions {
  readonly out?: string;
}

function readingsOf({ measured, xs }: Figure): PaperRate[] {
  return measured.flatMap(({ at }) => xs.map(at));
}

/** Why the snapshot cannot be had, if it cannot. */
async function snapshotProblem(seed: number, reporter: Reporter): Promise<string | undefined> {
  try {
    await loadTopology({ topology: SNAPSHOT, seed }, reporter);
    return undefined;
  } catch (error) {
    if (!(error instanceof TopologyError)) throw error;
    return `The figure on the 2015 snapshot is missing. ${error.message}`;
  }
}

async function measurePaper(options: MeasureOptions, outer: Reporter): Promise<PaperResult> {
  const notices: string[] = [];
  const problem = await snapshotProblem(options.seed, outer);
  if (problem) outer.notice(problem);
  const wanted = problem ? TREE_FIGURES : [...TREE_FIGURES, SNAPSHOT_FIGURE];
  const readings = [...wanted.flatMap(readingsOf), ...SUMMARY_TABLE.map(({ reading }) => reading)];
  const measurements = await measure(readings, options, keepingNotices(outer, notices));
  const figures = wanted.filter((figure) => readingsOf(figure).every(measurements));
  const summary = summaryRows(measurements);
  const unfinished = wanted.filter((figure) => !figures.includes(figure)).map(({ name }) => name);
  if (summary.length < SUMMARY_TABLE.length) unfinished.push('the summary table');
  const missing = [
    ...(problem ? [problem] : []),
    ...(unfinished.length > 0 ? [`It was interrupted before it finished ${unfinished.join(', ')}.`] : []),
  ];
  return { ...options, figures, summary, measurements, missing, notices };
}

/** Measures the paper's figures and table, and writes them as SVG, CSV and one page. */
export async function writePaper(options: PaperOptions, reporter: Reporter): Promise<PaperResult & { page: string }> {
  const directory = claimDirectory(options.out, 'paper');
  const result = await measurePaper(options, reporter);
  for (const figure of result.figures) {
    await save(join(directory, `${figure.name}.csv`), figureCsv(figure, result.measurements));
    await save(join(directory, `${figure.name}.svg`), standaloneSvg(figureChart(figure, result.measurements)));
  }
  await save(join(directory, 'summary.csv'), summaryCsv(result.summary));
  const page = join(directory, 'paper.html');
  await save(page, paperPage(result));
  return { ...result, page };
}

import { basename } from 'node:path';
import { openStoredRun } from '../record/open.js';
import { type RecordScoreOptions, scoreRecord } from '../run/score.js';
import { recordedFiles } from '../scenario/recorded-files.js';
import type { RunSummary } from '../scoring/summary.js';
import { RunError } from '../support/errors.js';
import type { Content } from '../support/html.js';
import { whole } from '../support/numbers.js';
import type { Reporter } from '../support/reporter.js';
import { counted } from '../support/wording.js';
import { figure, figures, note, noticesSection, page, section } from './page.js';
import { rowsChart } from './plots/rows.js';
import { adversaryText, networkSize } from './run-tables.js';
import { distortionBanner } from './sections.js';
import { asHtml, type Column, detectionCell, table } from './table.js';

const nameOf = ({ run }: RunSummary): string => basename(run ?? '');

function detectionFigure(summaries: readonly RunSummary[], estimators: readonly string[]): Content {
  const rows = summaries.flatMap((summary) =>
    Object.entries(summary.estimators).flatMap(([name, { detection: value, low, high }]) => {
      if (value === null || low === null || high === null) return [];
      const label = [nameOf(summary), adversaryText(summary), ...(estimators.length > 1 ? [name] : [])].join(', ');
      return { label, tone: estimators.indexOf(name), value, low, high, levels: [] };
    }),
  );
  if (rows.length === 0) return undefined;
  const chart = rowsChart({ title: 'How often the sender was found', axis: 'Detection', rows, floor: undefined });
  return figures(figure(chart, 'Each bar is a 95 % interval.'));
}

/** The page of a demo's records, one for each setting that was tried. Each is scored afresh. */
export async function demoPage(
  records: readonly string[],
  options: RecordScoreOptions,
  reporter: Reporter,
): Promise<string> {
  const summaries: RunSummary[] = [];
  for (const path of records) {
    const record = await openStoredRun(path);
    const [policyFiles, adversaryFiles] = (['policy', 'adversary'] as const).map((noun) =>
      recordedFiles(record.experiment.setup, noun).length > 0 ? options[`${noun}Files`] : undefined,
    );
    summaries.push(await scoreRecord(record, { ...options, policyFiles, adversaryFiles }, reporter));
    if (reporter.signal.aborted) throw new RunError('Stopped before the demo was scored, so no report was written.');
  }
  const estimators = [...new Set(summaries.flatMap((summary) => Object.keys(summary.estimators)))];
  const columns: Column<RunSummary>[] = [
    ['Record', nameOf],
    ['Policy', ({ policy }) => policy],
    ['Adversary', adversaryText],
    ['Transactions', ({ transactions }) => whole(transactions)],
    ...estimators.map((name): Column<RunSummary> => [name, (summary) => detectionCell(summary.estimators[name])]),
    ['Timing', ({ fidelity }) => fidelity.verdict],
    ['Status', ({ status }) => (status === 'complete' ? undefined : status)],
  ];
  return page('Demo', `${counted(summaries.length, 'setting')} of a live attack`, [
    note(networkSize(summaries[0])),
    distortionBanner(summaries),
    section(
      'Results',
      asHtml(table(summaries, columns)),
      note('Detection is the share of transactions whose top suspect is the sender. For more, report on one record.'),
      detectionFigure(summaries, estimators),
    ),
    noticesSection(notices(summaries)),
  ]);
}

/** One that holds for only some of the records names them. */
function notices(summaries: readonly RunSummary[]): string[] {
  return [...new Set(summaries.flatMap(({ notices }) => notices))].map((notice) => {
    const some = summaries.filter(({ notices }) => notices.includes(notice));
    return some.length === summaries.length ? notice : `${some.map(nameOf).join(', ')}: ${notice}`;
  });
}

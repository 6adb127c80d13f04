import type { PolicyDescription } from '../experiment/setup.js';
import { openStoredRun } from '../record/open.js';
import { type RecordScoreOptions, scoreRecord } from '../run/score.js';
import { runtimeOf } from '../runtimes/index.js';
import { specOf } from '../scenario/estimators.js';
import { commandFor } from '../scenario/keys.js';
import type { RunSummary } from '../scoring/summary.js';
import type { Measure } from '../stats/mean.js';
import { RunError } from '../support/errors.js';
import { type Content, html } from '../support/html.js';
import { amount, duration, type Format, percent } from '../support/numbers.js';
import type { Reporter } from '../support/reporter.js';
import { counted } from '../support/wording.js';
import { banner, commandSection, figures, folded, note, noticesSection, page, section } from './page.js';
import { scoreFigures } from './run-figures.js';
import { firstTransactions, spreadFigure } from './run-samples.js';
import {
  adversaryText,
  anonymityTable,
  CLUSTERED,
  NOTHING_TO_SCORE,
  networkSize,
  scoreTable,
  trafficByKind,
} from './run-tables.js';
import { distortionBanner, fidelityFacts, scenarioFacts, VIRTUAL_FIDELITY } from './sections.js';
import { asHtml, type Cell, type Fact, factsAsHtml, withInterval } from './table.js';

const UNFINISHED = {
  running: 'This run is still going',
  interrupted: 'This run was interrupted',
  failed: 'This run failed',
  killed: 'This run was killed',
};

function statusBanner({ status, problem, transactions }: RunSummary, asked: number): Content {
  if (status === 'complete') return undefined;
  const share = `This page covers ${transactions.toLocaleString('en-US')} of its ${counted(asked, 'transaction')}.`;
  return banner('bad', UNFINISHED[status], problem ? [problem, share] : [share]);
}

function finding({ estimators, transactions, blindGuess }: RunSummary): Content {
  const scored = Object.entries(estimators).filter(([, score]) => score.detection !== null);
  if (transactions === 0) return NOTHING_TO_SCORE;
  if (scored.length === 0) return 'The record has no truth file, so nothing says how often the sender was found.';
  const [[name, best]] = scored.sort(([, a], [, b]) => Number(b.detection) - Number(a.detection));
  return html`With ${name}${scored.length > 1 && `, the strongest of ${scored.length} estimators`}, the adversary found the sender of
<strong>${percent(best.detection)}</strong> of ${counted(transactions, 'transaction')} (95&nbsp;% interval ${percent(best.low)} to ${percent(best.high)}).
A blind guess gets ${percent(blindGuess)}.`;
}

function scores(summary: RunSummary): Content {
  return [
    asHtml(scoreTable(summary)),
    note([
      'Detection, or recall, is the share of transactions whose top suspect is the sender; a tie among k nodes counts 1/k. ',
      summary.clustered && CLUSTERED,
    ]),
    asHtml(anonymityTable(summary.estimators)),
  ];
}

function relaySection(summary: RunSummary): Content {
  const { delivery, reach50Ms, reach90Ms, messages, bytes, transactions } = summary;
  if (delivery === null) return undefined;
  const measure = (measured: Measure | null, format: Format): Cell =>
    measured && withInterval(measured.mean, measured, format);
  const reach = (share: number, time: Measure | null): Fact => {
    const among = time && time.transactions < transactions ? `, over the ${time.transactions} that got there` : '';
    return [`Time to reach ${share} %${among}`, measure(time, duration) ?? 'never'];
  };
  return section(
    'Relay',
    factsAsHtml([
      ['Delivery', `${percent(delivery)} of reachable nodes`],
      reach(50, reach50Ms),
      reach(90, reach90Ms),
      ['Messages per transaction', measure(messages, amount)],
      ['Bytes per transaction', measure(bytes, amount)],
      ['By kind of message', trafficByKind(summary)],
    ]),
  );
}

function policySources({ file }: PolicyDescription): Content {
  return file?.sources.map(({ path, sha256, text }) =>
    folded(`The text of ${path}`, note(`SHA-256 ${sha256}`), html`<pre><code>${text}</code></pre>`),
  );
}

/** The page of a saved run, which is scored afresh. */
export async function runPage(directory: string, options: RecordScoreOptions, reporter: Reporter): Promise<string> {
  const record = await openStoredRun(directory);
  const summary = await scoreRecord(record, options, reporter);
  if (reporter.signal.aborted) throw new RunError('Stopped before the run was scored, so no report was written.');
  const { experiment } = record;
  const estimator = options.estimators?.map(specOf) ?? Object.keys(summary.estimators);
  const scenario = { ...record.scenario, rate: experiment.setup.rate, estimator };
  const { place, keepsRealTime } = runtimeOf(scenario);
  const part = scenario.adoption === undefined ? '' : `${percent(scenario.adoption)} of `;
  const policy = scenario.adoption === undefined ? summary.policy : scenario.policy;
  return page('Run', `${policy} on ${part}${scenario.topology}`, [
    note([networkSize(summary), adversaryText(summary), place].join(' · ')),
    statusBanner(summary, experiment.setup.transactions),
    distortionBanner([summary]),
    summary.topology.warning !== undefined && banner('bad', 'The graph is not connected', [summary.topology.warning]),
    html`<p class="lead">${finding(summary)}</p>`,
    summary.transactions > 0 &&
      section('Results', scores(summary), figures([scoreFigures(summary), await spreadFigure(record)])),
    relaySection(summary),
    await firstTransactions(record),
    section(
      'Fidelity',
      fidelityFacts(summary),
      note(!keepsRealTime ? VIRTUAL_FIDELITY : 'Delays are in policy time, so they compare with those of the policy.'),
    ),
    noticesSection(summary.notices),
    section('Scenario', scenarioFacts(scenario), experiment.setup.policies.map(policySources)),
    commandSection(
      commandFor(scenario),
      note(
        !keepsRealTime
          ? 'The same seed gives the same result.'
          : 'Real timing differs from run to run, so a result repeats only within chance.',
      ),
    ),
  ]);
}

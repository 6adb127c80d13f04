import { counted } from '../../topologies/wording.js';
import type { PolicyDescription } from '../experiment/setup.js';
import type { RunRecord } from '../record/open.js';
import type { RunSummary } from '../scoring/summary.js';
import { amount, detection, duration, measure, percent, rate } from './format.js';
import { type Content, html } from './html.js';
import { banner, commandSection, facts, figures, folded, note, noticesSection, page, section, table } from './page.js';
import { scoreFigures } from './run-figures.js';
import { firstTransactions, spreadFigure } from './run-samples.js';
import { distortionBanner, fidelityFacts, networkSize, scenarioFacts, VIRTUAL_FIDELITY } from './sections.js';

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
  if (transactions === 0) return 'No transaction finished, so there is nothing to score.';
  if (scored.length === 0) return 'The record has no truth file, so nothing says how often the sender was found.';
  const [[name, best]] = scored.sort(([, a], [, b]) => Number(b.detection) - Number(a.detection));
  return html`With ${name}${scored.length > 1 && `, the strongest of ${scored.length} estimators`}, the adversary found the sender of
<strong>${percent(best.detection)}</strong> of ${counted(transactions, 'transaction')} (95&nbsp;% interval ${percent(best.low)} to ${percent(best.high)}).
A blind guess gets ${percent(blindGuess)}.`;
}

function scoresTable({ estimators, clustered }: RunSummary): Content {
  return [
    table(Object.entries(estimators), [
      ['Estimator', ([name]) => name],
      ['Detection', ([, score]) => detection(score)],
      ['In the top 5', ([, { top5 }]) => rate(top5)],
      ['Median rank', ([, { medianRank }]) => amount(medianRank)],
      ['Hops off', ([, { hopError }]) => amount(hopError)],
      ['Precision', ([, { precision }]) => rate(precision)],
      ['Answered', ([, { answered }]) => percent(answered)],
      ['Entropy, bits', ([, { anonymity }]) => amount(anonymity?.entropyBits)],
      ['Suspects that hold 90 %', ([, { anonymity }]) => amount(anonymity?.set90.size)],
      ['Sender among them', ([, { anonymity }]) => percent(anonymity?.set90.coverage)],
    ]),
    note([
      'Detection, or recall, is the share of transactions whose top suspect is the sender; a tie among k nodes counts 1/k. ',
      'Brackets hold 95 % intervals',
      clustered ? ', which allow for transactions that share a sender, a timer or an epoch.' : '.',
    ]),
  ];
}

function relaySection(summary: RunSummary): Content {
  const { delivery, reach50Ms, reach90Ms, messages, bytes, transactions } = summary;
  if (delivery === null) return undefined;
  const reach = (time: typeof reach50Ms): Content => {
    if (!time) return 'never';
    return [
      measure(time, duration),
      time.transactions < transactions && `, over the ${time.transactions} that got there`,
    ];
  };
  return section(
    'Relay',
    facts([
      ['Delivery', `${percent(delivery)} of reachable nodes`],
      ['Time to reach 50 %', reach(reach50Ms)],
      ['Time to reach 90 %', reach(reach90Ms)],
      ['Messages per transaction', measure(messages, amount)],
      ['Bytes per transaction', measure(bytes, amount)],
    ]),
  );
}

function policySources({ file }: PolicyDescription): Content {
  return file?.sources.map(({ path, sha256, text }) =>
    folded(`The text of ${path}`, note(`SHA-256 ${sha256}`), html`<pre><code>${text}</code></pre>`),
  );
}

export async function runPage(record: RunRecord, summary: RunSummary): Promise<string> {
  const { scenario, design, command } = record;
  const { adversary, theta, runtime } = summary;
  const virtual = runtime === 'virtual';
  const setting = [networkSize(summary), theta === null ? adversary : `${adversary}, θ = ${theta}`];
  const part = scenario.adoption === undefined ? '' : `${percent(scenario.adoption)} of `;
  const policy = scenario.adoption === undefined ? summary.policy : scenario.policy;
  return page('Run', `${policy} on ${part}${scenario.topology}`, [
    note([...setting, virtual ? 'virtual time' : `real sockets (${runtime})`].join(' · ')),
    statusBanner(summary, design.setup.transactions),
    distortionBanner([summary]),
    html`<p class="lead">${finding(summary)}</p>`,
    summary.transactions > 0 &&
      section('Results', scoresTable(summary), figures([scoreFigures(summary), await spreadFigure(record)])),
    relaySection(summary),
    await firstTransactions(record),
    section(
      'Fidelity',
      fidelityFacts(summary),
      note(virtual ? VIRTUAL_FIDELITY : 'Delays are in policy time, so they compare with those of the policy.'),
    ),
    noticesSection(summary.notices),
    section('Scenario', scenarioFacts(scenario), design.setup.policies.map(policySources)),
    commandSection(
      command,
      note(
        virtual
          ? 'The same seed gives the same result.'
          : 'Real timing differs from run to run, so a result repeats only within chance.',
      ),
    ),
  ]);
}

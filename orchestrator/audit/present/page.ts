import {
  banner,
  commandSection,
  figure,
  figures,
  folded,
  note,
  noticesSection,
  numbers,
  page,
  section,
} from '../../report/page.js';
import type { Chart } from '../../report/plots/canvas.js';
import { curvesChart } from '../../report/plots/curves.js';
import { factsAsHtml } from '../../report/table.js';
import { type Content, html } from '../../support/html.js';
import { percent, whole } from '../../support/numbers.js';
import type { Audit, Finding } from '../result.js';
import { countOf, coverageOf, KINDS, transcriptText, verdictOf, warningsOf } from './answer.js';

const DASHES = ['solid', 'dashed', 'dashDot', 'dotted'] as const;

export function chartOf({ plot: { title, axis, values, curves } }: Finding): Chart {
  const isSingle = values.length === 1;
  const labels = isSingle ? curves.map(({ label }) => label) : values;
  return curvesChart({
    title,
    x: { label: axis, scale: { type: 'point', domain: labels }, ticks: labels, isOrdered: !isSingle },
    y: { label: 'Share of transactions', scale: { domain: [0, 1] } },
    dodge: !isSingle,
    curves: curves.map(({ label, shares }, tone) => ({
      ...{ label, tone, measured: true, dash: isSingle ? undefined : DASHES[tone % DASHES.length] },
      points: shares.map((y, at) => ({ x: isSingle ? label : values[at], y })),
    })),
  });
}

export function findingSection(finding: Finding, title: string): Content {
  const { sentence, plot, transactions, p, adversary } = finding;
  const rows = plot.values.map((value, place) => [value, ...plot.curves.map(({ shares }) => percent(shares[place]))]);
  const table = numbers({ headings: [plot.axis, ...plot.curves.map(({ label }) => label)], rows });
  const caption = `From ${whole(transactions)} fresh transactions, which confirmed it (p ≤ ${p.toPrecision(2)}).`;
  return section(
    title,
    html`<p class="lead">${sentence}</p>`,
    figures([
      figure(chartOf(finding), caption, table),
      html`<div><h3>One case</h3><pre><code>${transcriptText(finding)}</code></pre></div>`,
    ]),
    note(html`An adversary with this habit is in <code>${adversary}</code>.`),
  );
}

export function auditPage(audit: Audit): string {
  const { policy, baseline, findings, untested, tried, sides, notices, command } = audit;
  const [verdict, warnings] = [verdictOf(audit), warningsOf(audit)];
  const isBad = countOf(audit, 'change') + countOf(audit, 'sender') > 0;
  return page('Audit', baseline === undefined ? policy : `${policy} against ${baseline}`, [
    warnings.length > 0 && banner('bad', 'Read this first', warnings),
    banner(isBad ? 'bad' : 'plain', `${verdict[0].toUpperCase()}${verdict.slice(1)}`, coverageOf(audit)),
    findings.map((finding, at) => findingSection(finding, `${at + 1}. ${KINDS[finding.kind]}`)),
    untested.length > 0 &&
      section('Not tried', html`<ul>${untested.map((sentence) => html`<li>${sentence}</li>`)}</ul>`),
    noticesSection(notices),
    section(
      'Tried',
      factsAsHtml(
        sides.map((side) => [side.policy, `${side.version}${side.sha256 ? `, SHA-256 ${side.sha256}` : ''}`]),
      ),
      folded('How many peers had each trait', factsAsHtml(Object.entries(tried.traits))),
    ),
    commandSection(
      command,
      !audit.repeats && note("It draws the same habits again. A daemon's own draws differ from run to run."),
    ),
  ]);
}

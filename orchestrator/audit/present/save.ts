import { join } from 'node:path';
import { partsOf } from '../../../supernode/signs/measures.js';
import { REPORT_FILE, SUMMARY_FILE } from '../../report/files.js';
import { standaloneSvg } from '../../report/plots/canvas.js';
import { save } from '../../support/files.js';
import type { Setting } from '../peers/play.js';
import { AUDIT_FILE, type Audit } from '../result.js';
import type { Confirmed } from '../search/inquiry.js';
import { adversaryFile } from './adversary-file.js';
import { auditPage, chartOf } from './page.js';
import { auditSummary } from './summary.js';

/** `confirmed` are its findings as the search left them. */
export async function saveAudit(audit: Audit, confirmed: readonly Confirmed[], setting: Setting): Promise<void> {
  for (const [at, finding] of audit.findings.entries()) {
    const { cell, trial } = confirmed[at];
    const withinMs = partsOf(cell.sign).name === 'first' ? trial.cutsOf(cell.sign)[cell.cut] : undefined;
    await save(finding.adversary, adversaryFile({ ...finding, habit: trial.setup.habit, withinMs }, setting));
  }
  await save(join(audit.audit, AUDIT_FILE), `${JSON.stringify(audit, undefined, 2)}\n`);
  await writeAuditReport(audit);
}

/** Writes all that can be drawn again from `audit.json`. */
export async function writeAuditReport(audit: Audit): Promise<void> {
  for (const [at, finding] of audit.findings.entries())
    await save(join(audit.audit, `finding-${at + 1}.svg`), standaloneSvg(chartOf(finding)));
  await save(join(audit.audit, SUMMARY_FILE), auditSummary(audit));
  await save(join(audit.audit, REPORT_FILE), auditPage(audit));
}

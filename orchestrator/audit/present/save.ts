import { join } from 'node:path';
import { REPORT_FILE, SUMMARY_FILE } from '../../report/files.js';
import { standaloneSvg } from '../../report/plots/canvas.js';
import { save } from '../../support/files.js';
import type { Habit } from '../peers/grammar.js';
import type { Setting } from '../peers/play.js';
import { AUDIT_FILE, type Audit } from '../result.js';
import { adversaryFile } from './adversary-file.js';
import { auditPage, chartOf } from './page.js';
import { auditSummary } from './summary.js';

/** `habits` are those of its findings. */
export async function saveAudit(audit: Audit, habits: readonly Habit[], setting: Setting): Promise<void> {
  await save(join(audit.audit, AUDIT_FILE), `${JSON.stringify(audit, undefined, 2)}\n`);
  for (const [at, finding] of audit.findings.entries())
    await save(finding.adversary, adversaryFile(finding, habits[at], setting));
  await writeAuditReport(audit);
}

/** Writes all that can be drawn again from `audit.json`. */
export async function writeAuditReport(audit: Audit): Promise<void> {
  for (const [at, finding] of audit.findings.entries())
    await save(join(audit.audit, `finding-${at + 1}.svg`), standaloneSvg(chartOf(finding)));
  await save(join(audit.audit, SUMMARY_FILE), auditSummary(audit));
  await save(join(audit.audit, REPORT_FILE), auditPage(audit));
}

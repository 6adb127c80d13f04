// The first step of a comparison: each policy is audited against the baseline.

import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { audit, defaultBudget } from '../audit/audit.js';
import { isBeyondNetworks } from '../audit/present/reach.js';
import type { Audit } from '../audit/result.js';
import { exitCodeOf, messageOf } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { AUDIT_FOLDER } from './measure/checkpoint.js';
import type { Arm } from './plan/arms.js';
import type { Request } from './plan/request.js';
import { folderLike } from './plan/shared-run.js';

/** A small `--transactions` asks for a quick look, and gets an audit to match. */
const QUICK = { least: 500, perTransaction: 10 };

export interface PolicyAudit {
  readonly label: string;
  readonly spec: string;
  /** Absent if it could not begin. */
  readonly audit?: Audit;
  /** Why it could not begin or finish, as a sentence. The network is then tried all the same. */
  readonly problem?: string;
}

/** An abort throws the signal's reason. */
export async function auditEach(
  arms: readonly Arm[],
  request: Request,
  directory: string,
  reporter: Reporter,
): Promise<PolicyAudit[]> {
  const specs = new Map(
    arms.filter(({ baseline }) => !baseline).map(({ label, scenario }) => [label, scenario.policy]),
  );
  const audits: PolicyAudit[] = [];
  for (const [label, spec] of specs) {
    const out = join(directory, specs.size > 1 ? `${AUDIT_FOLDER}-${audits.length + 1}` : AUDIT_FOLDER);
    const done = await auditInto(out, spec, request, reporter);
    reporter.signal.throwIfAborted();
    for (const warning of done.audit?.warnings ?? []) reporter.notice(warning);
    if (done.problem) reporter.notice(`The audit of ${label} failed: ${done.problem}`);
    audits.push({ label, spec, ...done });
  }
  return audits;
}

async function auditInto(
  out: string,
  policy: string,
  { baseline, values, looks, simulates }: Request,
  reporter: Reporter,
): Promise<Pick<PolicyAudit, 'audit' | 'problem'>> {
  // A saved folder may name no code, so a comparison that goes on audits again, and runs only what it has just written.
  const earlier = existsSync(out) ? await folderLike(`${out}-earlier`) : undefined;
  if (earlier) renameSync(out, earlier);
  const asked = Math.max(QUICK.least, QUICK.perTransaction * values.transactions);
  const transactions = !looks && asked < defaultBudget(simulates) ? asked : undefined;
  try {
    const made = await audit({ policy, baseline, seed: values.seed, transactions, out }, reporter, {
      checksIdentity: true,
    });
    if (earlier && addsNothing(earlier, out)) rmSync(earlier, { recursive: true });
    return { audit: made, problem: made.problem };
  } catch (error) {
    if (exitCodeOf(error) === undefined) throw error;
    rmSync(out, { recursive: true, force: true });
    return { problem: messageOf(error) };
  }
}

/** False if the user has edited an adversary there, or added a file. */
function addsNothing(earlier: string, latest: string): boolean {
  const isRewritten = (name: string): boolean =>
    existsSync(join(latest, name)) &&
    (!name.endsWith('.ts') || readFileSync(join(earlier, name)).equals(readFileSync(join(latest, name))));
  return readdirSync(earlier).every(isRewritten);
}

/** Whether the audit found no change that a network could meet, and neither the servers nor the user's flags call for a network. */
export function settlesAlone({ audit: made }: PolicyAudit, request: Request): boolean {
  const isClean =
    made?.status === 'complete' && made.findings.every(isBeyondNetworks) && !made.hasMore && made.warnings.length === 0;
  return isClean && made.needsNetwork.length === 0 && !request.insistsOnNetwork;
}

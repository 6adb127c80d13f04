// `earshot audit`: one server, or two, among generated peers.
import { join } from 'node:path';
import { versionOf } from '../experiment/labels.js';
import { claimDirectory, releaseDirectory } from '../record/directory.js';
import { RunError } from '../support/errors.js';
import { packageVersion } from '../support/files.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { causeOf } from './failure.js';
import { findingOf } from './present/finding.js';
import { saveAudit } from './present/save.js';
import { triedIn, untestedIn } from './present/tried.js';
import { type AuditRequest, readRequest } from './request.js';
import { AUDIT_FORMAT, type Audit } from './result.js';
import { Search } from './search/search.js';
import { SideFailure, Sides } from './sides.js';
import { STANDSTILL_TRANSACTIONS, Standstill } from './standstill.js';

export function defaultBudget(simulates: boolean): number {
  return simulates ? 4000 : 2600;
}

export interface AuditOptions {
  /** If no change is found, see whether the two do exactly the same on the same random numbers. */
  readonly checksIdentity?: boolean;
}

export async function audit(input: unknown, given: Reporter, { checksIdentity }: AuditOptions = {}): Promise<Audit> {
  const notices: string[] = [];
  const reporter = keepingNotices(given, notices);
  const request = await readRequest(input);
  const { specs, policies, seed, out, command } = request;
  for (const notice of policies.flatMap((policy) => policy.notices ?? [])) reporter.notice(notice);
  const sides = new Sides(policies, seed, reporter.signal);
  const search = new Search(sides, specs.length > 1, seed);
  const directory = claimDirectory(out, `audit-${policies[0].description.name}`);
  const warnings: string[] = [];
  let problem: string | undefined;
  let identical: boolean | undefined;
  try {
    await run(request, sides, search, warnings, reporter);
    if (checksIdentity && sides.simulate && search.findings.length === 0)
      identical = await sides.areIdenticalIn(search.screened);
  } catch (error) {
    if (error instanceof SideFailure) problem = await failureText(error, specs, sides, reporter);
    if (!(reporter.signal.aborted || (problem && search.transactions > 0))) {
      if (out === undefined) releaseDirectory(directory);
      throw problem ? new RunError(problem) : error;
    }
  } finally {
    sides.stop();
  }
  const findings = search.findings;
  const result: Audit = {
    format: AUDIT_FORMAT,
    audit: directory,
    status: problem ? 'failed' : reporter.signal.aborted ? 'interrupted' : 'complete',
    ...(problem && { problem }),
    command,
    policy: specs[0],
    ...(specs.length > 1 && { baseline: specs[1] }),
    sides: policies.map(({ description }, side) => ({
      policy: specs[side],
      ...versionOf(description, packageVersion()),
    })),
    repeats: sides.kinds.every(({ abilities }) => abilities.repeats),
    findings: findings.map((finding, at) =>
      findingOf(finding, search.contrasts, sides.setting, join(directory, `finding-${at + 1}.ts`)),
    ),
    hasMore: search.inquiry.hasMore,
    tried: triedIn(search, sides.elapsedMs),
    idleHooks: sides.kinds[0].idleHooks(),
    needsNetwork: [...sides.needsNetwork, ...(search.hasRelayed ? [] : ['relay'])],
    ...(identical !== undefined && { identical }),
    untested: untestedIn(search, sides, specs),
    warnings,
    notices,
  };
  await saveAudit(result, findings, sides.setting);
  return result;
}

async function run(
  { specs, transactions }: AuditRequest,
  sides: Sides,
  search: Search,
  warnings: string[],
  reporter: Reporter,
): Promise<void> {
  const budget = transactions ?? defaultBudget(sides.simulate);
  if (sides.simulate) return search.run(budget, reporter);
  const servers = await sides.start(STANDSTILL_TRANSACTIONS, false);
  try {
    const standstills = servers.map((server) => new Standstill(server));
    await sides.onEach((side) => standstills[side].begin());
    await search.run(budget, reporter);
    const moved = await sides.onEach((side) => standstills[side].hasMoved(reporter.signal));
    for (const spec of specs.filter((_, side) => moved[side])) {
      warnings.push(
        `${spec} reads a clock that cannot be moved: it went on relaying while its mocked clocks stood still. What it ` +
          'times by that clock came far too late in this audit, or never, so do not rely on the answer. Use NodeClock ' +
          'in the patch, or run earshot compare, which keeps real time.',
      );
    }
  } finally {
    for (const server of servers) server.stop();
  }
}

async function failureText(
  failure: SideFailure,
  specs: readonly string[],
  sides: Sides,
  reporter: Reporter,
): Promise<string> {
  const text = `${specs[failure.side]} ${failure.message}`;
  if (!failure.stretch) return text;
  reporter.notice(`${specs[failure.side]} has failed. Earshot is looking for the peer that caused it.`);
  const cause = await causeOf(failure, failure.stretch, sides).catch((error: unknown) => {
    if (!reporter.signal.aborted) throw error;
  });
  return cause ? `${text}\n${cause}` : text;
}

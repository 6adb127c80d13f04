import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { settlesAlone } from '../../../orchestrator/compare/audits.js';
import { ContrastTable } from '../../../orchestrator/compare/decide/table.js';
import { planFindings } from '../../../orchestrator/compare/plan/findings.js';
import { readRequest } from '../../../orchestrator/compare/plan/request.js';
import { verdictOn } from '../../../orchestrator/compare/present/verdict.js';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';

const STORED = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'test/fixtures/audit-v1/audit.json'), 'utf8'));

it.each([
  [{ conditions: { story: 'bump' }, exposesOwn: true }, 'worse', /no attack here repeats story=bump\./],
  [{ conditions: { story: 'bump' } }, 'unclear', /only with story=bump, which no network has/],
  [{ habit: { act: 'orphan' }, beyondAdversary: ['act=orphan'] }, 'unclear', /only with act=orphan/],
])('judges a finding with %j as %s, with no network', async (given, verdict, reason) => {
  const plain = { habit: {}, conditions: {}, exposesOwn: false, beyondAdversary: [] };
  const finding = { ...STORED.findings[0], ...plain, ...given };
  const audited = { label: 'mine', spec: 'mine', audit: { ...STORED, findings: [finding], needsNetwork: [] } };
  const request = await readRequest({ policy: 'trickle', baseline: 'diffusion' }, {});
  const { findings, attacks } = await planFindings([audited], request);
  expect([attacks, settlesAlone(audited, request)]).toEqual([[], true]);
  const comparison = { attacks: [], checks: [], scenario: {} };
  expect(
    verdictOn(audited, findings.get('mine'), new ContrastTable([], request.looks, new Map()), { request, comparison }),
  ).toMatchObject({ verdict, reason: expect.stringMatching(reason), findings: [{ attack: 'audit' }] });
});

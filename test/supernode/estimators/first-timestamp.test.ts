import { describe, expect, it } from 'vitest';
import {
  firstTimestamp,
  firstTimestampRaw,
  firstTimestampStrict,
} from '../../../supernode/estimators/first-timestamp.js';
import { lineOf, observationOf, STEP_MS, scoresOf, settingOf } from './spreads.js';

const graph = lineOf(6);
const all = [firstTimestamp, firstTimestampStrict, firstTimestampRaw];
const scores = (estimator, reports, setting = settingOf(graph), spies = undefined) =>
  Object.fromEntries(scoresOf(estimator, setting, observationOf(graph, reports, Infinity, spies)));
const nearTie = [
  [3, 2.0625],
  [1, 2.125],
  [3, 3],
  [0, 3.875],
];

describe('first timestamp', () => {
  it('ranks each reporter once, by the nearest step', () => {
    expect(scores(firstTimestamp, nearTie)).toEqual({ 3: -400, 1: -400, 0: -800 });
  });

  it('ranks by the measured time when raw', () => {
    expect(scores(firstTimestampRaw, nearTie)).toEqual({ 3: -412.5, 1: -425, 0: -775 });
  });

  it('does not round under a policy without steps', () => {
    const setting = settingOf(graph, { step: undefined });
    expect(scores(firstTimestamp, nearTie, setting)).toEqual(scores(firstTimestampRaw, nearTie));
    expect(setting.notices).toEqual([]);
  });

  it('says so when reports are off the grid, and does not round them', () => {
    const setting = settingOf(graph, { step: { ms: STEP_MS, firstReportsOnGrid: false, allReportsOnGrid: false } });
    expect(scores(firstTimestamp, nearTie, setting)).toEqual(scores(firstTimestampRaw, nearTie));
    expect(setting.notices).toEqual([expect.stringContaining('without rounding')]);
  });

  it('gives no answer when strict, on a tie for first place only', () => {
    expect(scores(firstTimestampStrict, nearTie)).toEqual({});
    expect(scores(firstTimestampStrict, [[5, 1], ...nearTie])).toEqual({ 5: -200, 3: -400, 1: -400, 0: -800 });
    expect(scores(firstTimestampStrict, [[5, 1]])).toEqual({ 5: -200 });
  });

  it.each(all)('$name passes over spies, and a node that tells two at once does not tie with itself', (estimator) => {
    const reports = [
      [4, 1, 5],
      [2, 2, 1],
      [2, 2, 3],
      [3, 2, 4],
    ];
    expect(scores(estimator, reports, settingOf(graph, { adversary: 'spies' }), [1, 3, 4, 5])).toEqual({ 2: -400 });
  });

  it.each(all)('$name has no answer without reports, and objects to a snapshot', (estimator) => {
    expect(scores(estimator, [])).toEqual({});
    expect(estimator.objection(settingOf(graph))).toBeUndefined();
    expect(estimator.objection(settingOf(graph, { adversary: 'snapshot' }))).toMatch(/no timestamps/);
  });
});

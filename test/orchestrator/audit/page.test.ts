import { expect, test } from 'vitest';
import { chartOf } from '../../../orchestrator/audit/present/page.js';
import { inlineSvg } from '../../../orchestrator/report/plots/canvas.js';

test.each([320, 760])('a plot %i px wide leaves some times out, and breaks none', (width) => {
  const values = [
    ...[0, 1, 2, 3, 4, 6, 10, 16, 30, 60].map((each) => `${each} s`),
    '5 min',
    '30 min',
    '3 h',
    '10 h',
    'ever',
  ];
  const curves = [{ label: 'own', shares: values.map((_, at) => at / values.length) }];
  const svg = inlineSvg(chartOf({ plot: { title: 'Shares', axis: 'Time', values, curves } }), width).text;
  const texts = [...svg.matchAll(/>\s*([^<\s][^<]*)</g)].map(([, text]) => text);
  const labels = texts.filter((text) => !/^(Shares|Time|Share of transactions|own|\d\.\d)$/.test(text));
  expect(labels.length).toBeGreaterThan(2);
  expect(values).toEqual(expect.arrayContaining(labels));
});

import { expect, test } from 'vitest';
import { LISTENER, USUAL } from '../../../orchestrator/audit/peers/grammar.js';
import { inReadingOrder } from '../../../orchestrator/audit/search/order.js';
import { ALONE, CHANGES } from '../../../orchestrator/audit/signs/effects.js';

const found = (sign, { contrast = 0, story = 'none', difference = 1 } = {}) => ({
  cell: { sign, contrast },
  trial: { setup: { habit: LISTENER, conditions: { ...USUAL, story } }, differenceAt: () => difference },
});

test('of akin signs the plainest is told first, and unlike ones stay in the order found', () => {
  const [place, links, served, ofStory, plain] = [
    found('place inv'),
    found('links inv'),
    found('first tx'),
    found('first inv', { story: 'waiting' }),
    found('first inv'),
  ];
  expect(inReadingOrder([place, links, served, ofStory, plain], CHANGES)).toEqual([
    place,
    plain,
    links,
    ofStory,
    served,
  ]);
});

test('of two plain signs, the one that differs far more is told first', () => {
  const [faint, gross] = [found('first tx', { difference: 0.2 }), found('first notfound', { difference: 0.95 })];
  expect(inReadingOrder([faint, gross], CHANGES)).toEqual([gross, faint]);
});

test('signs of senders are told before signs of arrival', () => {
  const arrival = found('first inv', { contrast: ALONE.indexOf('presence') });
  const sender = found('links inv', { contrast: ALONE.indexOf('sender') });
  expect(inReadingOrder([arrival, sender], ALONE)).toEqual([sender, arrival]);
});

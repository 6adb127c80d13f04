import { expect, test } from 'vitest';
import { fillAddressBook, MOST_ADDRESSES } from '../../../../orchestrator/servers/daemon/address-book.js';

/** Like Core's, it has one place for each name, and refuses a name whose place is taken. */
function bookWith(placeOf) {
  const places = new Map();
  const add = ([name]) =>
    places.has(placeOf(name))
      ? { success: false, error: 'failed-adding-to-new' }
      : { success: Boolean(places.set(placeOf(name), name)) };
  return { places, callEach: async (_method, lists) => lists.map(add) };
}

test.each([200, 2000])(
  'of %i servers, each that fits has one name in the book, though places collide',
  async (count) => {
    const [book, names] = [bookWith((name) => name.slice(0, 2)), new Map()];
    const servers = [...Array(count).keys()];
    await fillAddressBook(book, names, servers);
    const known = [...book.places.values()].map((name) => names.get(name));
    expect(known.sort((a, b) => a - b)).toEqual(servers.slice(0, MOST_ADDRESSES));
    expect(names.size).toBeGreaterThan(known.length);
  },
);

test('a book that keeps refusing is an error', async () => {
  const filled = fillAddressBook(
    bookWith(() => 0),
    new Map(),
    [1, 2, 3],
  );
  await expect(filled).rejects.toThrow(/every onion name for 2 of the servers \(failed-adding-to-new\)/);
});

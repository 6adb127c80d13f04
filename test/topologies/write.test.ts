import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fromCell, toCell } from '../../topologies/cells.js';
import { writeTopology } from '../../topologies/formats/write.js';
import { readTopology, scratch, seeded, topologyOf } from './helpers.js';

const { path } = scratch();
const awkward = fc.string({
  unit: fc.constantFrom(...'=+-@\'",;|#%<>&(){} \t\r\n\u00a0\u2028\uFEFFé😀a0', 'source', 'nodes:', '<gexf', '{}'),
  minLength: 1,
  maxLength: 5,
});

it.each(['.gexf', '.graphml', '.csv', '.CSV.gz'])('%s reads back the same', async (extension) => {
  const property = fc.asyncProperty(
    fc.uniqueArray(awkward, { minLength: 1, maxLength: 6 }),
    fc.uniqueArray(fc.tuple(fc.nat(5), fc.nat(5)), {
      selector: (ends) => ends.toSorted().join(),
      size: 'medium',
      maxLength: 12,
    }),
    async (labels, candidates) => {
      const links = candidates.filter(([one, other]) => one !== other && Math.max(one, other) < labels.length);
      const topology = topologyOf(labels, links);
      const name = path(extension);
      await writeTopology(topology, name);
      expect(await readTopology(name, seeded())).toEqual({
        topology,
        notices: [],
        reading: expect.objectContaining({ leftOut: [] }),
      });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

it('refuses to overwrite, to guess a format, and to write an id that would not read back', async () => {
  const name = path('.csv');
  await writeTopology(topologyOf(['a', '=b', 'c'], [[1, 0]]), name);
  await expect(writeTopology(topologyOf(1, []), name)).rejects.toThrow('already exists');
  expect(readFileSync(name, 'utf8')).toBe("source,target,source_number,target_number\n'=b,a,1,0\nc,,2,\n");
  await expect(writeTopology(topologyOf(1, []), path('.dot'))).rejects.toThrow('.gexf, .graphml or .csv');
  await expect(writeTopology(topologyOf(1, []), path('/a.csv'))).rejects.toThrow('no such file or folder');
  await expect(writeTopology(topologyOf(['\x01'], []), path('.gexf'))).rejects.toThrow('Write CSV');
  await expect(writeTopology(topologyOf(['a', 'a'], []), path('.csv'))).rejects.toThrow('used twice');
});

it('writes cells that are no formulas and that parse back', () => {
  const property = fc.property(fc.oneof(awkward, fc.constant('')), (text) => {
    const [[cell]] = parse(`${toCell(text)},x\n`);
    expect(cell).not.toMatch(/^\s*[=+\-@]/);
    expect(fromCell(cell)).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

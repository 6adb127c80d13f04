import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { readText } from '../../topologies/text.js';
import { scratch } from './helpers.js';

const { file, folder, path } = scratch();
const TEXT = 'name: Zoë €\nnext\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

it.each([
  ['UTF-8', TEXT],
  ['a byte-order mark', `\uFEFF${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['UTF-16LE', utf16(`\uFEFF${TEXT}`)],
  ['UTF-16BE', utf16(`\uFEFF${TEXT}`).swap16()],
  ['unmarked UTF-16LE', utf16(TEXT)],
  ['unmarked UTF-16BE', utf16(TEXT).swap16()],
  ['gzipped UTF-16', gzipSync(utf16(`\uFEFF${TEXT}`))],
])('reads %s', async (_, content) => {
  expect(await readText(file(content), 1000)).toEqual({ text: TEXT, notices: [] });
});

it('says when it assumes a code page', async () => {
  const { text, notices } = await readText(file(Buffer.from('a\nname: Zo\xeb \x80', 'latin1')), 1000);
  expect(text).toBe('a\nname: Zoë €');
  expect(notices).toEqual([expect.stringContaining('Windows-1252: line 2 has "Zoë"')]);
});

it('uses the code page that XML declares', async () => {
  const declaration = '<?xml version="1.0" encoding="windows-1251"?>';
  const read = await readText(file(Buffer.from(`${declaration}\xc4`, 'latin1')), 1000);
  expect(read).toEqual({ text: `${declaration}Д`, notices: [] });
});

it('reads up to the limit exactly', async () => {
  for (const text of ['', 'x', 'x'.repeat(1000)]) expect((await readText(file(text), 1000)).text).toBe(text);
});

it.each([
  ['no such file', path()],
  ['it is a folder', folder],
  ['it is larger than the limit of 1,000 bytes', file('x'.repeat(1001))],
  ['unpacked, it is larger', file(gzipSync(Buffer.alloc(500_000, 'a')))],
  ['gzip data is damaged', file(gzipSync(TEXT).subarray(0, 20))],
  ['zip archive', file('PK\x03\x04\x14\0')],
  ['line 2 has bytes that are not UTF-8', file(Buffer.from('Zo\xc3\xab\nZo\xeb', 'latin1'))],
  ['binary data', file('abc\0')],
  ['UTF-32', file(Buffer.from('fffe000061000000', 'hex'))],
  ['marked as utf-16le', file(Buffer.from('fffe610061', 'hex'))],
])('refuses with "%s"', async (message, name) => {
  await expect(readText(name, 1000)).rejects.toMatchObject({
    name: 'TopologyError',
    message: expect.stringContaining(message),
  });
});

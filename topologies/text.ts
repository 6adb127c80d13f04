import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { TopologyError } from './graph.js';
import { byteSize, fileProblem, quoted } from './wording.js';

export interface FileText {
  text: string;
  notices: string[];
}

const NOT_TEXT =
  'it is not text, but binary data such as a workbook or a zip archive, or UTF-32. Unpack it, or export it as UTF-8 text.';

/** A user's file as text: gunzipped, decoded, without a byte-order mark, and with `\n` ending every line. */
export async function readText(path: string, maxBytes: number): Promise<FileText> {
  const { text, notices } = await readTextVerbatim(path, maxBytes);
  return { text: text.replace(/\r\n?/g, '\n'), notices };
}

/** As `readText`, but line ends stay as they are, for formats in which a quoted value may hold one. */
export async function readTextVerbatim(path: string, maxBytes: number): Promise<FileText> {
  try {
    const { text, notices } = decode(await readBytes(path, maxBytes));
    return { text: text.replace(/^\uFEFF+/, ''), notices: notices.map((notice) => `${path}: ${notice}`) };
  } catch (error) {
    const problem = error instanceof TopologyError ? error.message : fileProblem(error);
    throw new TopologyError(`Cannot read ${path}: ${problem}`, { cause: error });
  }
}

async function readBytes(path: string, maxBytes: number): Promise<Buffer> {
  const overLimit = `larger than the limit of ${byteSize(maxBytes)}. Use a smaller file.`;
  const stats = await stat(path);
  if (stats.isFile() && stats.size > maxBytes) throw new TopologyError(`it is ${overLimit}`);
  // A pipe has no size, so it is read to one byte past the limit.
  const bytes = await buffer(createReadStream(path, { end: maxBytes, highWaterMark: 2 ** 20 }));
  if (bytes.length > maxBytes) throw new TopologyError(`it is ${overLimit}`);
  if (bytes.toString('hex', 0, 2) !== '1f8b') return bytes;
  try {
    return await promisify(gunzip)(bytes, { maxOutputLength: maxBytes, chunkSize: 2 ** 20 });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw new TopologyError(`unpacked, it is ${overLimit}`);
    throw new TopologyError(`its gzip data is damaged (${message}). Copy or compress it again.`);
  }
}

function decode(bytes: Buffer): FileText {
  const encoding = markedEncoding(bytes) ?? (isUtf8(bytes) ? 'utf-8' : undefined);
  const text = decodeAs(encoding ?? 'windows-1252', bytes);
  if (text.includes('\0')) throw new TopologyError(NOT_TEXT);
  if (encoding) return { text, notices: [] };

  // Text that is mostly UTF-8 is in no code page, and reading it as one would garble every other accent.
  const asUtf8 = bytes.toString();
  if (asUtf8.replace(/[\0-\x7f\uFFFD]+/g, '').length >= asUtf8.replace(/[^\uFFFD]+/g, '').length) {
    const line = lineAt(asUtf8, asUtf8.indexOf('\uFFFD'));
    throw new TopologyError(
      `line ${line} has bytes that are not UTF-8, unlike other text in it. Save it all as UTF-8.`,
    );
  }
  const { 0: word, index } = /\S{0,20}[^\0-\x7f]\S{0,20}/.exec(text) as RegExpExecArray;
  const notice =
    `it is not UTF-8, so it was read as Windows-1252: line ${lineAt(text, index)} has ${quoted(word)}. ` +
    'If that looks wrong, save the file as UTF-8.';
  return { text, notices: [notice] };
}

/** The encoding that a byte-order mark, the zero bytes of UTF-16 or an XML declaration gives away. */
function markedEncoding(bytes: Buffer): string | undefined {
  const magic = bytes.toString('hex', 0, 4);
  if (magic.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|(?!00)..00)/.test(magic)) return 'utf-16le';
  if (/^(feff|00(?!00)..)/.test(magic)) return 'utf-16be';
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/i.exec(bytes.toString('latin1', 0, 200))?.[1];
  // Editors save in another encoding and leave the declaration, so a claim of Unicode proves nothing.
  return declared && !/^(utf|unicode|(us-)?ascii)/i.test(declared) ? declared : undefined;
}

function decodeAs(encoding: string, bytes: Buffer): string {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    if (encoding === 'utf-8') return decoder.decode(bytes);
    // Outside streaming mode, some Node releases decode Windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new TopologyError(`it is marked as ${encoding}, but cannot be decoded as that. Save it as UTF-8.`);
  }
}

/** The line, counted from 1, that holds the character at `offset`. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = 0; at < offset; at++) {
    if (text[at] === '\n' || (text[at] === '\r' && text[at + 1] !== '\n')) line++;
  }
  return line;
}

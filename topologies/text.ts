import { isUtf8 } from 'node:buffer';
import { open } from 'node:fs/promises';
import { promisify } from 'node:util';
import { constants, gunzip, gunzipSync } from 'node:zlib';
import { TopologyError } from './graph.js';
import { byteSize, fileProblem, quoted } from './wording.js';

export interface FileText {
  text: string;
  notices: string[];
}

const HEAD_BYTES = 2 ** 12;
const BINARY = 'it holds binary data. Use a text file, saved as UTF-8.';

/** Files that users take for text, by their first bytes. */
const NOT_TEXT: [RegExp, string][] = [
  [/^504b0304/, 'it is a zip archive or a workbook. Unpack it, or export it as text.'],
  [/^d0cf11e0/, 'it is an Office document. Export it as text.'],
  [/^(425a683.314159|fd377a585a00|28b52ffd)/, 'it is compressed, but not with gzip. Unpack it first.'],
  [/^(fffe0000|0000feff)/, 'it is in UTF-32. Save it as UTF-8.'],
  [/^(89504e47|ffd8ff|255044462d)/, 'it is a picture or a PDF, and not text. Export the data itself.'],
  [/^(800[2-5]|50415231|934e554d5059|53514c69746520)/, 'it is binary data of another program. Export it as text.'],
];

/** A user's file as text: gunzipped, decoded, without a byte-order mark, and with `\n` ending every line. */
export async function readText(path: string, maxBytes: number): Promise<FileText> {
  const { text, notices } = await readTextVerbatim(path, maxBytes);
  return { text: text.replace(/\r\n?/g, '\n'), notices };
}

/** As `readText`, but line ends stay as they are, for formats in which a quoted value may hold one. */
export async function readTextVerbatim(path: string, maxBytes: number): Promise<FileText> {
  try {
    const { text, notices } = decode(await readBytes(path, maxBytes));
    if (text.includes('\0')) throw new TopologyError(BINARY);
    return { text: text.replace(/^\uFEFF+/, ''), notices: notices.map((notice) => `${path}: ${notice}`) };
  } catch (error) {
    const problem = error instanceof TopologyError ? error.message : fileProblem(error);
    throw new TopologyError(`Cannot read ${path}: ${problem}`, { cause: error });
  }
}

async function readBytes(path: string, maxBytes: number): Promise<Buffer> {
  const overLimit = `larger than the limit of ${byteSize(maxBytes)}. Use a smaller file.`;
  const file = await open(path);
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    const stats = await file.stat();
    const size = stats.isFile() ? stats.size : 0;
    if (size > maxBytes) throw new TopologyError(`it is ${overLimit}`);
    // The first bytes come alone, and then the rest at once. A pipe has no size, so it is counted as it comes.
    for (let room = HEAD_BYTES; ; room = Math.max(2 ** 16, size - length)) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(room), 0, room, null);
      if (bytesRead === 0) break;
      chunks.push(buffer.subarray(0, bytesRead));
      if (length === 0) checkHead(chunks[0]);
      length += bytesRead;
      if (length > maxBytes) throw new TopologyError(`it is ${overLimit}`);
    }
  } finally {
    await file.close();
  }
  const bytes = Buffer.concat(chunks);
  if (!isGzip(bytes)) return bytes;
  try {
    return await promisify(gunzip)(bytes, { maxOutputLength: maxBytes, chunkSize: 2 ** 20 });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw new TopologyError(`unpacked, it is ${overLimit}`);
    throw new TopologyError(`its gzip data is damaged (${message}). Copy or compress it again.`);
  }
}

function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

/** Refuses what is not text by its first bytes. */
function checkHead(first: Buffer): void {
  const head = isGzip(first) ? unpackedStart(first) : first;
  const magic = head.toString('hex', 0, 8);
  for (const [pattern, problem] of NOT_TEXT) if (pattern.test(magic)) throw new TopologyError(problem);
  const wide = markedEncoding(head)?.startsWith('utf-16');
  if (head.includes(wide ? Buffer.alloc(3) : 0)) throw new TopologyError(BINARY);
}

function unpackedStart(gzipped: Buffer): Buffer {
  try {
    return gunzipSync(gzipped, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    // Unpacking the whole file names the damage.
    return Buffer.alloc(0);
  }
}

function decode(bytes: Buffer): FileText {
  const encoding = markedEncoding(bytes) ?? (isUtf8(bytes) ? 'utf-8' : undefined);
  if (encoding) return { text: decodeAs(encoding, bytes), notices: [] };

  checkNotMixed(bytes);
  const text = decodeAs('windows-1252', bytes);
  const place = text.search(/[^\0-\x7f]/);
  const word = /\S*$/.exec(text.slice(Math.max(0, place - 20), place))?.[0] + text.slice(place, place + 20);
  const notice =
    `it is not UTF-8, so it was read as Windows-1252: line ${lineAt(text, place)} has ${quoted(word.split(/\s/)[0])}. ` +
    'If that looks wrong, save the file as UTF-8.';
  return { text, notices: [notice] };
}

/** Text that is mostly UTF-8 is in no code page, and reading it as one would garble every other accent. */
function checkNotMixed(bytes: Buffer): void {
  const text = bytes.toString('utf8');
  let lead = 0;
  for (let at = 0; at < text.length; at++) {
    if (text.charCodeAt(at) > 0x7f) lead += text[at] === '\uFFFD' ? -1 : 1;
  }
  if (lead < 0) return;
  const line = lineAt(text, text.indexOf('\uFFFD'));
  throw new TopologyError(`line ${line} has bytes that are not UTF-8, unlike other text in it. Save it all as UTF-8.`);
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

import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { InputError } from '../support/errors.js';
import { builtFile } from '../support/files.js';
import type { Drawing, SavedReplay, Scene, State } from './protocol.js';

/** A file for slides or mail takes no more transactions once it has this many, or this much data. */
const MOST_SCENES = 200;
const MOST_CHARACTERS = 5_000_000;

export const REPLAY_ELEMENT = '<script id="saved-replay" type="application/json">';

/** With `<` escaped, no text can end the element that holds it. */
function asJson(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c');
}

/** As many of the scenes as a file takes, with the scores and notices of `state`. */
export async function savedReplay(
  { choices, scores, notices, shown }: State,
  offered: Iterable<Scene> | AsyncIterable<Scene>,
): Promise<SavedReplay> {
  const drawings: (Drawing | null)[] = [];
  const scenes: SavedReplay['scenes'][number][] = [];
  let characters = 0;
  for await (const { drawing = null, ...scene } of offered) {
    if (!drawings.includes(drawing)) drawings.push(drawing);
    scenes.push({ ...scene, drawing: drawings.indexOf(drawing) });
    characters += asJson(scene).length;
    if (scenes.length === MOST_SCENES || characters > MOST_CHARACTERS) break;
  }
  if (scenes.length === 0) throw new InputError('There is no finished transaction to save yet.');
  const first = shown !== undefined && shown < scenes.length ? shown : 0;
  return { choices, scores, notices, drawings, scenes, first };
}

/** The page as one file, with its code, its style and a replay inside. Its policy lets it load nothing. */
export async function replayFile(replay: SavedReplay): Promise<string> {
  const [page, script, style] = await Promise.all(
    ['index.html', 'page.js', 'style.css'].map((name) => readFile(builtFile(`web/${name}`), 'utf8')),
  );
  const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:`;
  const inside = [
    `<meta http-equiv="Content-Security-Policy" content="${policy}; base-uri 'none'; form-action 'none'">`,
    `<style>${style}</style>`,
    `${REPLAY_ELEMENT}${asJson(replay)}</script>`,
    `<script type="module">${script}</script>`,
  ];
  return page.replace(/<link rel="stylesheet"[^>]*>\s*<script[^>]*><\/script>/, () => inside.join('\n'));
}

import type { SymbolName } from '@observablehq/plot';

/** Plots are drawn in the light colours, which is all that LaTeX or a slide editor sees. Browsers swap in the dark. */
export const PAPER = { light: '#ffffff', dark: '#14171c' };
export const INK = { light: '#1b1f24', dark: '#e6e9ee' };
export const MUTED = { light: '#59626d', dark: '#a3acb8' };

/** After Okabe and Ito. Each colour has a symbol of its own, so that a plot also reads in grey. */
const TONES: readonly { light: string; dark: string; symbol: SymbolName }[] = [
  { light: '#0072b2', dark: '#56b4e9', symbol: 'circle' },
  { light: '#d55e00', dark: '#f5914d', symbol: 'square' },
  { light: '#008a65', dark: '#35c9a0', symbol: 'triangle' },
  { light: '#b8589a', dark: '#e6a1cd', symbol: 'diamond' },
  { light: '#a87400', dark: '#f0e442', symbol: 'star' },
  { light: '#332288', dark: '#b3aaff', symbol: 'cross' },
  { light: '#444b54', dark: '#cfd5dd', symbol: 'wye' },
];

/** Without a tone, a mark is grey. */
export function colourOf(tone: number | undefined): string {
  return tone === undefined ? MUTED.light : TONES[tone % TONES.length].light;
}

/** Past the last colour, colours come round again with other symbols. */
export function symbolOf(tone = 0): SymbolName {
  return TONES[(tone + Math.floor(tone / TONES.length)) % TONES.length].symbol;
}

export const DASHES = {
  solid: 'none',
  dashed: '7 4',
  dotted: '2 3',
  dashDot: '9 3 2 3',
  long: '14 4',
  dashDotDot: '9 3 2 3 2 3',
  sparse: '2 7',
};
export type Dash = keyof typeof DASHES;

/** For curves that must be told apart in grey. */
export function dashOf(tone: number): Dash {
  const names = Object.keys(DASHES) as Dash[];
  return names[tone % names.length];
}

export const FONT = 'Helvetica, Arial, sans-serif';

const swaps = [PAPER, INK, MUTED, ...TONES].flatMap(({ light, dark }) =>
  ['fill', 'stroke'].map((paint) => `[${paint}="${light}"]{${paint}:${dark}}`),
);
export const DARK_PLOT_STYLE = `@media screen and (prefers-color-scheme:dark){.plot{color:${INK.dark}}${swaps.join('')}}`;

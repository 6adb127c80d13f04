import { byId, element, remPixels } from './dom.js';

const COLOURS = ['panel', 'ink', 'link', 'faint-link', 'node', 'fluff', 'stem', 'heard', 'suspect', 'safe'] as const;

/** The style sheet's look, for drawing on a canvas. */
export type Palette = Record<(typeof COLOURS)[number] | 'font', string> & { rem: number };

export function readPalette(): Palette {
  const probe = document.body.appendChild(element('span'));
  const colours = COLOURS.map((name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  });
  probe.remove();
  return { ...Object.fromEntries(colours), font: getComputedStyle(document.body).fontFamily, rem: remPixels() };
}

/** Follows the system until the button is pressed. */
export function startTheme(changed: () => void): void {
  const root = document.documentElement;
  const system = matchMedia('(prefers-color-scheme: dark)');
  const button = byId('theme');
  const apply = (theme: string | null): void => {
    root.dataset.theme = theme ?? (system.matches ? 'dark' : 'light');
    button.textContent = root.dataset.theme === 'dark' ? 'Light' : 'Dark';
    button.ariaLabel = `${button.textContent} theme`;
    changed();
  };
  // A browser that blocks storage throws at the mere mention of it.
  const stored = (theme?: string): string | null => {
    try {
      if (theme) sessionStorage.setItem('theme', theme);
      return sessionStorage.getItem('theme');
    } catch {
      return theme ?? null;
    }
  };
  button.addEventListener('click', () => apply(stored(root.dataset.theme === 'dark' ? 'light' : 'dark')));
  system.addEventListener('change', () => apply(stored()));
  apply(stored());
}

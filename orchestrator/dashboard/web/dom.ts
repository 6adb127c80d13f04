import { type PlotOptions, plot } from '@observablehq/plot';

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Strings become text nodes: nothing on this page is ever parsed as markup. */
export function element(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Leaves the same text alone, so that a screen reader does not say it again. */
export function setText(id: string, text: string): void {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
}

export function remPixels(): number {
  return Number.parseFloat(getComputedStyle(document.documentElement).fontSize);
}

/** Returns a function that calls `render` only when its argument differs from the last. */
export function whenChanged<T>(render: (value: T) => void): (value: T) => void {
  let last: string | undefined;
  return (value) => {
    const key = JSON.stringify(value);
    if (key === last) return;
    last = key;
    render(value);
  };
}

/** Plot puts a style sheet in each chart, which the page's content security policy would refuse. */
export function chart(options: PlotOptions): Element {
  const svg = plot(options);
  svg.querySelector('style')?.remove();
  svg.setAttribute('role', 'img');
  return svg;
}

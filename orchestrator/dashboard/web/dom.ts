export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function partOf<T extends HTMLElement = HTMLElement>(whole: Element, className: string): T {
  return whole.querySelector(`.${className}`) as T;
}

/** `selector` is as in `p.quiet`. Strings become text nodes: nothing on this page is ever parsed as markup. */
export function element(selector: string, ...children: (Node | string)[]): HTMLElement {
  const [tag, ...classes] = selector.split('.');
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children);
  return made;
}

/** Leaves the same text alone, so that a screen reader does not say it again. */
export function setText(where: string | Element, text: string): void {
  const target = typeof where === 'string' ? byId(where) : where;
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

/** Markup that is safe to write into a page as it is. */
export class Markup {
  constructor(readonly text: string) {}
}

/** Nothing is written for `undefined` and `false`, so a part can be left out with `&&`. */
export type Content = Markup | string | number | undefined | false | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (content === undefined || content === false) return '';
  if (typeof content === 'object') return content.map(render).join('');
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template whose every value stays text, between tags or in a quoted attribute, unless it is `Markup`. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((text, part, index) => text + render(values[index - 1]) + part));
}

import { type PlotOptions, plot } from '@observablehq/plot';

/** Plot puts a style sheet in each chart, which the page's content security policy would refuse. */
export function chart(options: PlotOptions): Element {
  const svg = plot(options);
  svg.querySelector('style')?.remove();
  svg.setAttribute('role', 'img');
  return svg;
}

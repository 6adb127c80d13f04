// The parts that every page is made of.

import { type Content, html, Markup } from '../support/html.js';
import { type Chart, inlineSvg, NARROW, WIDE } from './plots/canvas.js';
import { PAGE_STYLE } from './style.js';
import { type Table, asHtml } from './table.js';

/** A page has no script and asks for nothing, and this makes the browser hold it to that. */
const CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

export function page(kind: string, title: string, body: Content): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${CONTENT_POLICY}">
<link rel="icon" href="data:,">
<title>${title} · Earshot</title>
<style>${new Markup(PAGE_STYLE)}</style>
</head>
<body>
<main>
<p class="kind">Earshot · ${kind}</p>
<h1>${title}</h1>
${body}
</main>
</body>
</html>
`.text;
}

export function section(heading: string, ...body: Content[]): Markup {
  return html`<section><h2>${heading}</h2>${body}</section>\n`;
}

export function banner(mood: 'good' | 'bad' | 'plain', heading: string, sentences: readonly string[]): Markup {
  return html`<div class="banner ${mood}" role="${mood === 'bad' ? 'alert' : 'status'}"><strong>${heading}</strong>
${sentences.map((sentence) => html`<p>${sentence}</p>`)}</div>\n`;
}

export function note(text: Content): Markup {
  return html`<p class="note">${text}</p>`;
}

export function figure(chart: Chart, caption: Content, more?: Content): Markup {
  return html`<figure><h3>${chart.title}</h3>
<div class="wide">${inlineSvg(chart, WIDE)}</div>
<div class="narrow">${inlineSvg(chart, NARROW)}</div>
<figcaption><p>${caption}</p>${more}</figcaption></figure>\n`;
}

export function figures(all: Content): Markup {
  return html`<div class="figures">${all}</div>`;
}

export function folded(summary: string, ...content: Content[]): Markup {
  return html`<details><summary>${summary}</summary>${content}</details>`;
}

/** A plot's numbers, folded away. */
export function numbers(shown: Table): Markup {
  return folded('The numbers', asHtml(shown));
}

export function noticesSection(notices: readonly string[]): Content {
  const items = [...new Set(notices)].map((notice) => html`<li>${notice}</li>`);
  return items.length > 0 && section('Notices', html`<ul>${items}</ul>`);
}

/** Each word is a block, so that no line ends inside a flag. */
export function commandBlock(command: string): Markup {
  const words = command.split(/( +)/).map((part) => (part.trim() ? html`<span>${part}</span>` : part));
  return html`<pre><code>${words}</code></pre>`;
}

export function commandSection(command: string, ...remarks: Content[]): Markup {
  return section('To repeat it', commandBlock(command), remarks);
}

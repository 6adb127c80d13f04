// The parts that every page is made of.

import { type Content, html, Markup } from '../support/html.js';
import { type Chart, inlineSvg, NARROW, WIDE } from './plots/canvas.js';
import { DARK_PLOT_STYLE, FONT, INK, MUTED, PAPER } from './plots/theme.js';
import { asHtml, type Table } from './table.js';

const PAGE_STYLE = `
:root {
  color-scheme: light dark;
  --paper: ${PAPER.light}; --ink: ${INK.light}; --muted: ${MUTED.light};
  --rule: #d8dde3; --well: #f3f5f7; --good: #0072b2; --bad: #b34700; --bad-well: #fff1e6;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --paper: ${PAPER.dark}; --ink: ${INK.dark}; --muted: ${MUTED.dark};
    --rule: #333a44; --well: #1e232b; --good: #56b4e9; --bad: #f5914d; --bad-well: #35210f;
  }
}
${DARK_PLOT_STYLE}
* { box-sizing: border-box }
body { margin: 0; background: var(--paper); color: var(--ink); font: 1rem/1.5 ${FONT}; overflow-wrap: anywhere }
main { max-width: 92rem; margin: 0 auto; padding: clamp(1rem, 4vw, 3rem) clamp(1rem, 3vw, 2.5rem) }
h1 { margin: 0.1em 0 0.3em; font-size: clamp(1.5rem, 4vw, 2.3rem); line-height: 1.2 }
h2 { margin: 2em 0 0.7em; padding-bottom: 0.25em; border-bottom: 1px solid var(--rule); font-size: 1.35rem }
h3 { margin: 1em 0 0.3em; font-size: 1.08rem }
p, ul { max-width: 52rem }
.kind { margin: 0; color: var(--muted); font-size: 0.85rem; letter-spacing: 0.08em; text-transform: uppercase }
.lead { font-size: 1.15rem }
.note, figure p { color: var(--muted); font-size: 0.93rem }
.banner { margin: 1.2rem 0; padding: 0.8rem 1.1rem; border-left: 0.4rem solid var(--muted); background: var(--well) }
.banner strong { font-size: 1.2rem }
.banner p { margin: 0.3rem 0 0 }
.banner.good { border-color: var(--good) }
.banner.bad { border: 2px solid var(--bad); border-left-width: 0.4rem; background: var(--bad-well) }
.banner.bad strong { color: var(--bad) }
.lead strong { white-space: nowrap }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 34rem), 1fr)); gap: 1rem 3rem }
figure { max-width: 48rem; margin: 0; break-inside: avoid }
figure p { margin: 0.3rem 0 }
.plot { display: block; width: 100%; height: auto }
.narrow { display: none; max-width: 26rem }
@media (max-width: 34rem) { .wide { display: none } .narrow { display: block } }
/* The shade at an edge shows only while more of the table lies beyond it. */
.scroll {
  margin: 1rem 0; overflow-x: auto;
  background: linear-gradient(to left, var(--paper) 60%, transparent) right / 3rem 100% no-repeat local,
    linear-gradient(to left, var(--muted), transparent) right / 0.9rem 100% no-repeat scroll;
}
.long { width: max-content; max-width: min(20rem, 42vw); white-space: normal; overflow-wrap: anywhere }
.grid td { white-space: normal }
.grid tbody th { min-width: 6.5rem; font-weight: normal }
@media (max-width: 34rem) { .grid { font-size: 0.88rem } .grid th, .grid td { padding-right: 0.6rem } .banner { padding: 0.6rem 0.7rem } }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: 0.4rem 1.4rem 0.4rem 0; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: baseline }
thead th { color: var(--muted); font-size: 0.88rem; font-weight: normal; vertical-align: bottom }
td { white-space: nowrap }
tbody th { min-width: 9rem; max-width: 22rem; overflow-wrap: anywhere }
td span, dd span { color: var(--muted) }
td.good, td.good span { color: var(--good) }
td.bad, td.bad span { color: var(--bad); font-weight: bold }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(45%, 14rem), 1fr)); gap: 0.8rem 1.5rem }
dt { color: var(--muted); font-size: 0.88rem }
dd { margin: 0 }
summary { color: var(--muted); cursor: pointer; font-size: 0.93rem }
pre { padding: 0.9rem 1.1rem; background: var(--well); white-space: pre-wrap; user-select: all }
pre span { display: inline-block }
code { font-family: ui-monospace, Menlo, Consolas, monospace; font-size: 0.92em }
`;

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

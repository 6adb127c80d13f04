// Playwright drives only its own build of Firefox. A stock one speaks WebDriver BiDi, of which these tests need little.
import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { findProgram } from './browser.js';
import { scratch } from './cli.js';

/** Opens `url` in a headless Firefox, which closes when the test ends. `errors` collects what the page logs as one. */
export async function visitInFirefox(url) {
  const program = findProgram(
    'Firefox',
    ['firefox-esr', 'firefox'],
    ['/Applications/Firefox.app/Contents/MacOS/firefox'],
  );
  const flags = ['--headless', '--no-remote', '--profile', scratch(), '--remote-debugging-port', '0'];
  // It then refuses every connection that would leave the machine.
  const env = { ...process.env, MOZ_DISABLE_NONLOCAL_CONNECTIONS: '1' };
  const firefox = spawn(program, flags, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(firefox, 'close');
  onTestFinished(() => firefox.kill() && closed);
  let printed = '';
  for await (const [text] of on(firefox.stderr, 'data', { close: ['end'] })) {
    printed += text;
    if (/ws:\/\/\S+\n/.test(printed)) break;
  }
  const socket = new WebSocket(`${/ws:\/\/\S+/.exec(printed)[0]}/session`).on('error', () => {});
  await once(socket, 'open');
  const [waiting, errors] = [[], []];
  socket.on('message', (text) => {
    const message = JSON.parse(text);
    if (message.params?.level === 'error') errors.push(message.params.text);
    waiting[message.id]?.(message);
  });
  const ask = async (method, params) => {
    const { result, message } = await new Promise((resolve) =>
      socket.send(JSON.stringify({ id: waiting.push(resolve) - 1, method, params })),
    );
    if (!result || result.exceptionDetails) throw new Error(`${method}: ${message ?? result.exceptionDetails.text}`);
    return result;
  };
  await ask('session.new', { capabilities: {} });
  await ask('session.subscribe', { events: ['log.entryAdded'] });
  const { context } = await ask('browsingContext.create', { type: 'tab' });
  await ask('browsingContext.setViewport', { context, viewport: { width: 1280, height: 720 } });
  await ask('browsingContext.navigate', { context, url, wait: 'complete' });
  const evaluate = async (expression) =>
    (await ask('script.evaluate', { expression, target: { context }, awaitPromise: true })).result;
  const find = (selector) => `document.querySelector(${JSON.stringify(selector)})`;
  return {
    errors,
    textOf: async (selector) => (await evaluate(`${find(selector)}?.textContent ?? ''`)).value,
    async click(selector) {
      const origin = { type: 'element', element: await evaluate(find(selector)) };
      const actions = [
        { type: 'pointerMove', x: 0, y: 0, origin },
        ...['Down', 'Up'].map((way) => ({ type: `pointer${way}`, button: 0 })),
      ];
      await ask('input.performActions', { context, actions: [{ type: 'pointer', id: 'mouse', actions }] });
    },
  };
}

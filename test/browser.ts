import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const MAC_APPS = ['Chromium', 'Google Chrome'].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);

/** `browser` is Chromium or Firefox. */
export function findProgram(browser, names, paths) {
  const variable = `EARSHOT_${browser.toUpperCase()}`;
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const found = process.env[variable] || [...onPath, ...paths].find((path) => existsSync(path));
  if (!found) throw new Error(`Browser tests need ${browser}. Put it on PATH, or set ${variable} to its path.`);
  return found;
}

/** Starts headless Chromium, with WebGL in software unless `webgl` is false. The caller closes it. */
export function launchChromium({ webgl = true } = {}) {
  const quiet = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];
  const graphics = webgl ? ['--enable-unsafe-swiftshader'] : ['--disable-3d-apis'];
  return chromium.launch({
    executablePath: findProgram('Chromium', NAMES, MAC_APPS),
    args: [...quiet, '--disable-gpu', ...graphics],
  });
}

/**
 * Opens `url` in a fresh context, with Playwright's context options. `errors` collects console errors and uncaught
 * exceptions. `foreign` collects requests for anything but the page's own host or file, and those are never sent.
 */
export async function openPage(browser, url, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 720 }, ...options });
  const home = new URL(url);
  const isForeign = (target) => {
    if (target.protocol === 'data:' || target.protocol === 'blob:') return false;
    return home.protocol === 'file:' ? target.pathname !== home.pathname : target.host !== home.host;
  };
  const errors = [];
  const foreign = [];
  await context.route(isForeign, (route) => {
    foreign.push(route.request().url());
    return route.abort();
  });
  const page = await context.newPage();
  page.on('websocket', (socket) => isForeign(new URL(socket.url())) && foreign.push(socket.url()));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(String(error)));
  await page.goto(url);
  return { page, errors, foreign };
}

/** `openPage` in a browser of its own, which closes when the test ends. */
export async function visit(url, { webgl = true, ...options } = {}) {
  const browser = await launchChromium({ webgl });
  onTestFinished(() => browser.close());
  return { browser, ...(await openPage(browser, url, options)) };
}

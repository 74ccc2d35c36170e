import { setTimeout as sleep } from 'node:timers/promises';
import { findBrowser } from '../../scripts/find-browser.js';
import { toSource } from './bundles.js';
import { launchWithPuppeteer } from './puppeteer-driver.js';
import { launchWebKit } from './webkit-driver.js';

export async function launchBrowser(name, options) {
  const program = await findBrowser(name);
  if (!program) throw new Error(`${name} is not installed: run QUAYFETCH_BROWSERS=${name} npm test`);
  return name === 'webkit' ? launchWebKit(program) : launchWithPuppeteer(name, program, options);
}

/** Opens a page of `serveSite` in a new tab. */
export async function openTab(browser, origin, path = '/') {
  const page = await browser.newPage();
  const booted = async () => {
    while (!(await page.evaluate('!!globalThis.scope').catch(() => false)) && !tab.closed) await sleep(20);
  };
  const tab = {
    ...page,
    /** Runs `task(scope, argument)` in the page. It cannot use its closure, and its result travels as JSON. */
    async run(task, argument) {
      const { value, error } = JSON.parse(
        await page.evaluate(`(async () => (${task})(scope, ${toSource(argument)}))().then(
          (value) => JSON.stringify({ value }), (error) => JSON.stringify({ error: describeError(error) }))`),
      );
      if (error) throw Object.assign(new Error(error.message), error);
      return value;
    },
    /** Resolves when the tab shows a page of the site, after a navigation that the page made by itself. */
    booted,
    goto: (url) => page.goto(new URL(url, origin).href),
    reload: (options) => page.reload(options).then(booted),
    stopWorker: () => page.stopWorkers(origin),
    async close() {
      if (tab.closed) return;
      tab.closed = true;
      await page.close();
    },
  };
  await tab.goto(path);
  await booted();
  return tab;
}

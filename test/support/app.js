import { test as base, expect, inject } from 'vitest';
import { launchBrowser, openTab } from './browser.js';
import { openNodeTab } from './node-tab.js';
import { startServer } from './server.js';
import { serveSite } from './site.js';

/** Where the engine runs: 'worker', 'page' or 'node'. */
export const host = inject('host');
/** 'chromium', 'firefox' or 'webkit', and undefined in Node. */
export const browserName = inject('browser');

const serverFixture =
  (options) =>
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
  async ({}, use) => {
    const server = await startServer(options);
    await use(server);
    await server.stop();
  };

export const test = base.extend({
  browser: [
    // biome-ignore lint/correctness/noEmptyPattern: as above
    async ({}, use) => {
      const browser = browserName && (await launchBrowser(browserName));
      await use(browser);
      await browser?.close();
    },
    { scope: 'worker' },
  ],
  /** The app's own origin, new for each test. */
  server: serverFixture(),
  /** A second origin that allows CORS. */
  api: serverFixture({ cors: true }),
  /** Deploys the site, and opens a tab on it. With no `site`, a further tab gets what the first one got. */
  async open({ browser, server }, use) {
    const tabs = [];
    let deployed;
    await use(async (site) => {
      const deploying = site || !deployed;
      deployed = site ?? deployed ?? {};
      if (host !== 'node' && deploying) await serveSite(server, deployed.host ?? host, deployed);
      const tab = browser ? await openTab(browser, server.origin, deployed.path) : openNodeTab(server.origin, deployed);
      tabs.push(tab);
      if (deployed.create === false || deployed.options?.worker) return tab;
      const wanted = (deployed.host ?? host) === 'worker' ? 'worker' : 'local';
      expect(await tab.run(({ client }) => client.ready)).toBe(wanted);
      return tab;
    });
    const unhandled = [];
    for (const tab of tabs) {
      if (browser && !tab.closed)
        unhandled.push(...((await tab.evaluate('globalThis.scope?.unhandled').catch(() => {})) ?? []));
      await tab.close();
    }
    await browser?.clearCookies();
    expect(unhandled, 'unhandled rejections in the page').toEqual([]);
  },
});

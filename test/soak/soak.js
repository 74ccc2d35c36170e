import { setTimeout as sleep } from 'node:timers/promises';
import { startProvider } from '../../demo/server/provider.js';
import { launchBrowser, openTab } from '../support/browser.js';
import { startServer } from '../support/server.js';
import { serveSite } from '../support/site.js';
import { serveApi } from './api.js';
import { createFaults } from './faults.js';
import { prepareTab } from './page.js';
import { LIMITS, planFaults, USERS } from './plan.js';
import { nameEngine, SABOTAGE } from './sabotage.js';
import { createTraffic } from './traffic.js';

const QUOTA_BYTES = 16 * 1024 * 1024;
/** How many operations may start past the point of a fault that has yet to strike, so that it strikes among some. */
const OVERRUN = 40;

/** Runs the soak, and resolves to the record of what happened, for `judge`. */
export async function runSoak(options) {
  const { seed, browserName, tabs = 3, hangMs = 60_000, sabotage, onProgress } = options;
  const planted = SABOTAGE[sabotage] ?? {};
  const cleanups = [];
  const using = (resource, close) => cleanups.unshift(() => resource[close]()) && resource;
  try {
    const server = using(await startServer(), 'stop');
    const redirectUris = [`${server.origin}/page/callback`];
    const provider = using(
      await startProvider({ redirectUris, accessTokenSeconds: 4, deviceIntervalSeconds: 0.05 }),
      'close',
    );
    const prefs = { 'dom.quotaManager.temporaryStorage.fixedLimit': QUOTA_BYTES / 1024 };
    const browser = using(await launchBrowser(browserName, { prefs }), 'close');
    const api = serveApi(server, provider, seed, browserName);
    const { issuer, clientId } = provider;
    const config = {
      concurrency: { perOrigin: LIMITS.perOrigin },
      cache: { maxBytes: LIMITS.cacheBytes, maxEntryBytes: LIMITS.entryBytes },
      outbox: { maxEntries: LIMITS.outboxEntries, waitMs: 2_000 },
      // With no early refresh, tokens run out under requests.
      auth: { main: { type: 'oauth2', issuer, clientId, scope: 'openid', resources: ['/v1/'], refreshAheadMs: 0 } },
      ...planted.config,
    };
    let version = 0;
    async function deploy() {
      const before = `${nameEngine(++version)}\n${planted.before ?? ''}`;
      await serveSite(server, 'worker', { config, before, head: planted.head });
      return version;
    }
    async function open(index) {
      const tab = await openTab(browser, server.origin, `/page/${index}`);
      await prepareTab(tab);
      return tab;
    }

    if (browserName === 'chromium') {
      const session = await (await browser.newPage()).page.createCDPSession();
      await session.send('Storage.overrideQuotaForOrigin', { origin: server.origin, quotaSize: QUOTA_BYTES });
    }
    const record = {
      browser: browser.version,
      browserName,
      version: await deploy(),
      operations: [],
      requests: api.log,
      grants: provider.grants,
      faults: {},
      signIns: [],
      closings: [],
      measures: [],
      outboxes: [],
      failedEntries: {},
      unhandled: [],
    };
    const traffic = using(createTraffic({ seed, record, hangMs, open }), 'close');
    const faults = createFaults({ seed, browserName, record, api, provider, traffic, deploy });
    for (let index = 0; index < tabs; index++) await traffic.seatTab(index);
    await faults.signIn(USERS[0]);

    const startMs = Date.now();
    const signedOut = () => traffic.seats.some(({ signedIn }) => !signedIn);
    for (const { name, at } of planFaults(seed, options)) {
      traffic.allowed = Math.min(options.operations, at + OVERRUN);
      await traffic.until(
        () => traffic.settled >= at,
        () => signedOut() && faults.restoreSession(),
      );
      onProgress?.(name, traffic.settled);
      await faults[name]();
      if (name === 'closeTab' || name === 'measure') await dropFailed(traffic);
    }
    api.calm = true;
    await drain({ record, traffic, faults, hangMs });
    return { ...record, durationMs: Date.now() - startMs };
  } finally {
    for (const cleanup of cleanups) await cleanup().catch(() => {});
  }
}

/** Does what an app does with failed writes, which would fill the outbox otherwise. Resolves to the others. */
async function dropFailed(traffic) {
  const entries = await traffic.seats[0].tab.run(async ({ client: { outbox } }) => {
    const listed = await outbox.list().catch(() => []);
    for (const { id, state } of listed) if (state === 'failed') await outbox.cancel(id).catch(() => {});
    return listed;
  });
  traffic.noteEntries(entries);
  return entries.filter(({ state }) => state !== 'failed');
}

/** Lets each user's outbox empty by itself, and the last deployment take over. */
async function drain({ record, traffic, faults, hangMs }) {
  const { tab } = traffic.seats[0];
  const eventually = async (condition) => {
    for (const endMs = Date.now() + hangMs; Date.now() < endMs; await sleep(100)) if (await condition()) return true;
    return false;
  };
  for (const user of USERS) {
    await faults.signIn(user);
    await eventually(async () => !(await dropFailed(traffic)).length);
  }
  record.updated = await eventually(async () => {
    await faults.update();
    await tab.run(({ read }) => read('/v1/slow/0', { cache: 'no-store' }).then(Boolean, Boolean));
    return record.requests.at(-1).engine.startsWith(`${record.version}/`);
  });
}

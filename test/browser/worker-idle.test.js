import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { browserName, test } from '../support/app.js';
import { openTab } from '../support/browser.js';
import { serveSite } from '../support/site.js';

const workerLocks = async () =>
  (await navigator.locks.query()).held.map(({ name }) => name).filter((name) => name.startsWith('quayfetch-worker'));

// The browser's own timer is at work here, with no debugger on either worker. The two origins wait side by side.
// Under its driver, WebKit does not stop an idle worker.
test.skipIf(browserName === 'webkit')(
  'an idle worker is stopped and comes back for a POST, and a busy one stays up',
  { timeout: 150_000 },
  async ({ browser, server, api, open }) => {
    const held = api.hold('/slow');
    await serveSite(api, 'worker', {});
    const busy = await openTab(browser, api.origin);
    await busy.run((scope) => {
      scope.writing = scope.read('/slow', { method: 'POST', body: 'x' });
    });
    await expect.poll(() => held.length).toBe(1);
    const busyWorker = await busy.run(workerLocks);

    server.on('/write', { body: 'done' });
    const idle = await open();
    expect(await idle.run(workerLocks)).toHaveLength(1);
    await expect.poll(() => idle.run(workerLocks), { timeout: 120_000, interval: 1_000 }).toEqual([]);
    expect(await idle.run(({ read }) => read('/write', { method: 'POST', body: 'x' }))).toMatchObject({ text: 'done' });
    expect(server.log).toHaveLength(1);

    await sleep(2_000);
    held[0].answer({ body: 'at last' });
    expect(await busy.run(({ writing }) => writing)).toMatchObject({ text: 'at last' });
    expect(await busy.run(workerLocks)).toEqual(busyWorker);
    await busy.close();
  },
);

import { expect } from 'vitest';
import { browserName, test } from '../support/app.js';
import { bodiesOf, openWithOutbox } from '../support/outbox.js';
import { serveSite } from '../support/site.js';

test('a write survives the death of its worker, and its response a reload', async ({ server, open }) => {
  const held = server.hold('/notes');
  const tab = await openWithOutbox(open, { config: { outbox: { waitMs: 50_000 } } });
  const writing = tab.run(({ write }) => Promise.all([write('/notes', 'a'), write('/notes', 'b')]));
  await expect.poll(() => held.length).toBe(1);
  server.on('/notes', ({ text }) => ({ body: `saved ${text}` }));
  await tab.stopWorker();
  held[0].answer({ body: 'for the dead worker' });
  expect((await writing).map(({ text }) => text)).toEqual(['saved a', 'saved b']);
  expect(bodiesOf(server)).toEqual(['a', 'a', 'b']);
  const [first, again] = server.log.map(({ headers }) => headers['idempotency-key']);
  expect(again).toBe(first);

  await tab.reload();
  expect(await tab.run(async ({ client }, id) => (await client.outbox.response(id)).text(), first)).toBe('saved a');
});

// WebKit's driver cannot stop a worker under a request.
test.skipIf(browserName === 'webkit')('a stored write outlasts any number of workers', async ({ server, open }) => {
  const held = server.hold('/notes');
  const tab = await openWithOutbox(open, { config: { outbox: { waitMs: 50_000 } } });
  const writing = tab.run(({ write }) => write('/notes', 'a'));
  // A call that is not known to be stored is given up after five.
  for (let deaths = 0; deaths < 6; deaths++) {
    await expect.poll(() => held.length).toBe(deaths + 1);
    await tab.stopWorker();
    held[deaths].answer({ status: 503 });
  }
  await expect.poll(() => held.length).toBe(7);
  held[6].answer({ body: 'saved' });
  expect((await writing).text).toBe('saved');
});

test('engines in two pages have one sender, and one takes over from the other', async ({ server, open }) => {
  server.on('/notes', { status: 503 });
  const first = await openWithOutbox(open, { host: 'page' });
  const second = await openWithOutbox(open);
  const queue = (tab, text) => tab.run(({ write }, text) => write('/notes', text), text);
  for (const [index, tab] of [first, second, first].entries()) await queue(tab, `n${index}`);
  await second.close();
  await queue(first, 'n3');
  const third = await openWithOutbox(open);
  await first.close();

  const saved = [];
  server.on('/notes', ({ text }) => ({ body: String(saved.push(text)) }));
  await expect.poll(() => saved).toEqual(['n0', 'n1', 'n2', 'n3']);
  const fourth = await openWithOutbox(open);
  const texts = ['a', 'b', 'c', 'd'];
  const replies = await Promise.all(texts.map((text, index) => queue(index % 2 ? third : fourth, text)));
  expect(replies.map(({ text }) => saved[text - 1])).toEqual(texts);
  expect(saved).toHaveLength(8);
});

test('a write that waits for the server does not hold an update of the worker back', async ({ server, open }) => {
  server.on('/notes', { status: 503 });
  const after = 'addEventListener("activate", () => clients.claim())';
  const tab = await openWithOutbox(open, { after });
  await tab.run(({ until, write }) => until(() => navigator.serviceWorker.controller).then(() => write('/notes', 'a')));
  await serveSite(server, 'worker', { after: `${after} // the second version` });
  await tab.run(async ({ client, until }) => {
    const states = [];
    client.on('update', ({ state, activate }) => states.push(state) && activate());
    await (await navigator.serviceWorker.ready).update();
    await until(() => states.includes('active'));
  });
  server.on('/notes', { status: 204 });
  await expect.poll(() => tab.run(({ states }) => states())).toEqual([]);
});

// Only Chromium has Background Sync, and a way to set the quota of one origin.
test.runIf(browserName === 'chromium')(
  'Background Sync drains the outbox when no page is open',
  async ({ server, api, open }) => {
    server.on('/notes', { status: 503 });
    api.on('/', { body: 'elsewhere' });
    const tab = await openWithOutbox(open);
    await tab.run(async ({ write, until }) => {
      const registration = await navigator.serviceWorker.ready;
      await write('/notes', 'a');
      await until(async () => (await registration.sync.getTags()).includes('quayfetch-outbox'));
    });
    await tab.goto(api.origin);
    await tab.stopWorker();
    const saved = [];
    server.on('/notes', ({ text }) => ({ body: String(saved.push(text)) }));

    // The browser's own next call is five minutes away.
    const session = await tab.page.createCDPSession();
    const registrationId = await new Promise((resolve) => {
      session.on('ServiceWorker.workerRegistrationUpdated', ({ registrations }) => {
        const own = registrations.find(({ scopeURL }) => scopeURL === `${server.origin}/`);
        if (own) resolve(own.registrationId);
      });
      void session.send('ServiceWorker.enable');
    });
    expect(saved).toEqual([]);
    const event = { origin: server.origin, registrationId, tag: 'quayfetch-outbox', lastChance: false };
    await session.send('ServiceWorker.dispatchSyncEvent', event);
    await expect.poll(() => saved).toEqual(['a']);
  },
);

test.runIf(browserName === 'chromium')(
  'a write that the quota has no room for is refused, and not sent',
  async ({ server, open }) => {
    const tab = await openWithOutbox(open, { create: false });
    const session = await tab.page.createCDPSession();
    await session.send('Storage.overrideQuotaForOrigin', { origin: server.origin, quotaSize: 2_000_000 });
    const outcome = await tab.run(async (scope) => {
      scope.client = scope.quayfetch.createClient({ worker: { url: '/sw.js', timeoutMs: 50_000 }, config: {} });
      const noise = Array.from({ length: 60 }, () => crypto.getRandomValues(new Uint8Array(65_536)));
      return [(await scope.failure(scope.write('/notes', new Blob(noise)))).code, await scope.states()];
    });
    expect(outcome).toEqual(['STORAGE', []]);
    expect(server.log).toEqual([]);
  },
);

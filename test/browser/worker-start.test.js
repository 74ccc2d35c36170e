import { expect } from 'vitest';
import { browserName, test } from '../support/app.js';
import { bundle } from '../support/bundles.js';
import { serveSite } from '../support/site.js';

/** Makes a client and, on the very next line, a read and a write. */
async function firstLine(scope, worker = { url: '/sw.js', timeoutMs: 50_000 }) {
  const client = scope.quayfetch.createClient({ worker, config: {} });
  const texts = await Promise.all([client.get('/a').text(), client.post('/a', { body: 'x' }).text()]);
  scope.client = client;
  return { texts, host: await client.ready, reason: client.fallbackReason };
}
const IN_WORKER = { texts: ['GET', 'POST'], host: 'worker' };
const echoMethod = ({ method }) => ({ body: method });

test('calls on the first line succeed on a first visit, after a hard reload and after going back', async ({
  server,
  open,
}) => {
  server.on('/a', echoMethod);
  const tab = await open({ create: false, after: 'addEventListener("activate", () => clients.claim())' });
  expect(await tab.run(firstLine)).toEqual(IN_WORKER);
  // Only Chromium's driver can ask for a hard reload. Firefox takes the old argument of reload.
  if (browserName === 'chromium') await tab.reload({ ignoreCache: true });
  else {
    await tab.evaluate('void setTimeout(() => { delete globalThis.scope; location.reload(true); }, 200)');
    await expect.poll(() => tab.evaluate('!!globalThis.scope && !scope.client').catch(() => false)).toBe(true);
  }
  if (browserName !== 'webkit') expect(await tab.evaluate('!navigator.serviceWorker.controller')).toBe(true);
  expect(await tab.run(firstLine)).toEqual(IN_WORKER);

  await tab.goto('/page/next');
  await tab.evaluate('void setTimeout(() => history.back(), 200)');
  await expect.poll(() => tab.evaluate('!!globalThis.scope && location.pathname').catch(() => '')).toBe('/');
  // The page is either the old one with its client, from the back/forward cache, or a new one.
  const restored = await tab.run(({ client }) => !!client);
  if (browserName === 'chromium') expect(restored).toBe(true);
  if (restored) expect(await tab.run(({ client }) => client.post('/a').text())).toBe('POST');
  else expect(await tab.run(firstLine)).toEqual(IN_WORKER);
  expect(server.log.filter(({ method }) => method === 'POST')).toHaveLength(3);
});

test('with no usable worker the engine runs in the page, and says why', async ({ server, open }) => {
  server.on('/a', echoMethod);
  const script = (body) => ({ headers: { 'content-type': 'text/javascript' }, body });
  server.on('/html/sw.js', { headers: { 'content-type': 'text/html' }, body: '<!doctype html>' });
  server.on('/throws/sw.js', script('throw new Error("broken")'));
  server.on('/silent/sw.js', script('// It never calls serve.'));
  server.hold('/stalled/sw.js');
  const tab = await open({ create: false });
  const cases = [
    [{ url: '/missing/sw.js', timeoutMs: 50_000 }, 'REGISTRATION_FAILED'],
    [{ url: '/html/sw.js', timeoutMs: 50_000 }, 'REGISTRATION_FAILED'],
    [{ url: '/throws/sw.js', timeoutMs: 50_000 }, 'REGISTRATION_FAILED'],
    [{ url: '/silent/sw.js', scope: '/', timeoutMs: 50_000 }, 'REGISTRATION_FAILED'],
    [{ url: '/silent/sw.js', timeoutMs: 500 }, 'TIMEOUT'],
    [{ url: '/stalled/sw.js', timeoutMs: 300 }, 'TIMEOUT'],
  ];
  for (const [worker, code] of cases) {
    expect(await tab.run(firstLine, worker), worker.url).toEqual({
      ...IN_WORKER,
      host: 'local',
      reason: { code, message: expect.stringMatching(/\w+:? \w+/) },
    });
  }
  await tab.evaluate('void Object.defineProperty(navigator, "serviceWorker", { value: undefined })');
  expect(await tab.run(firstLine)).toMatchObject({ texts: IN_WORKER.texts, reason: { code: 'UNSUPPORTED' } });
});

// WebKit's driver cannot give loopback a second name.
test.skipIf(browserName === 'webkit')(
  'in an insecure context the engine runs in the page, with its cache',
  async ({ server, open }) => {
    server.on('/a', echoMethod);
    server.on('/b', { headers: { 'cache-control': 'max-age=600' }, body: 'b' });
    const tab = await open({ create: false, path: `http://insecure.test:${server.port}/` });
    expect(await tab.run(firstLine)).toMatchObject({
      ...IN_WORKER,
      host: 'local',
      reason: { code: 'INSECURE_CONTEXT' },
    });
    const twice = ({ read }) => read('/b', { partition: 'p' }).then(() => read('/b', { partition: 'p' }));
    expect(await tab.run(twice)).toMatchObject({ source: 'cache' });
  },
);

test('serve lives in a worker of the app, classic or module, and leaves its messages alone', async ({
  server,
  open,
}) => {
  server.on('/a', echoMethod);
  const own = `addEventListener('message', ({ data, ports }) => data?.quayfetch || ports[0].postMessage({ echo: data }));`;
  const module = await bundle(new URL('../support/worker-entry.js', import.meta.url));
  const script = (body) => ({ headers: { 'content-type': 'text/javascript' }, body });
  for (const [name, source] of module) server.on(`/module/${name}`, script(source));
  server.on('/module/sw.js', script(`import { serve } from './index.js'; serve(); ${own}`));
  const tab = await open({ create: false, before: own });
  for (const worker of [{ url: '/sw.js' }, { url: '/module/sw.js', type: 'module' }]) {
    expect(await tab.run(firstLine, { ...worker, timeoutMs: 50_000 })).toEqual(IN_WORKER);
    const messages = [null, 'text', { type: 'call' }];
    const echoes = await tab.run(
      async ({ until }, { url, messages }) => {
        const active = await until(async () => (await navigator.serviceWorker.getRegistration(url)).active);
        const ask = (message, { port1, port2 } = new MessageChannel()) =>
          new Promise((resolve) => {
            port1.onmessage = ({ data }) => resolve(data.echo);
            active.postMessage(message, [port2]);
          });
        return Promise.all(messages.map((message) => ask(message)));
      },
      { url: worker.url, messages },
    );
    expect(echoes).toEqual(messages);
  }
});

test('an old page is told of each update, and carries on with the new worker', async ({ server, open }) => {
  const version = (name) => ({
    config: { middleware: [new Function(`return () => new Response('${name}')`)()] },
    after: 'addEventListener("activate", () => clients.claim())',
  });
  const tab = await open(version('one'));
  await tab.run(async (scope) => {
    scope.updates = [];
    scope.client.on('update', (update) => scope.updates.push(update));
    await scope.until(() => navigator.serviceWorker.controller);
  });
  for (const [old, name] of [
    ['one', 'two'],
    ['two', 'three'],
  ]) {
    await serveSite(server, 'worker', version(name));
    const seen = await tab.run(async ({ updates, until, read }, name) => {
      await (await navigator.serviceWorker.getRegistration()).update();
      const waiting = await until(() => updates.find(({ state }) => state === 'waiting'));
      const before = (await read('/a')).text;
      waiting.activate();
      await until(() => updates.find(({ state }) => state === 'active'));
      await until(async () => (await read('/a')).text === name);
      return [before, ...updates.splice(0).map(({ state }) => state)];
    }, name);
    expect(seen).toEqual([old, 'waiting', 'active']);
  }
  expect(await tab.run(({ client }) => client.fallbackReason)).toBeUndefined();
});

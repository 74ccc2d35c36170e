import { expect } from 'vitest';
import { test } from '../support/app.js';

const versioned =
  (cacheControl) =>
  ({ count }) => ({ headers: cacheControl ? { 'cache-control': cacheControl } : {}, body: `v${count}` });
const outcome = ({ read }, [url, init]) =>
  read(url, init).then(
    ({ text, stale, status }) => (stale ? `stale ${text}` : status < 400 ? text : status),
    ({ code }) => code,
  );

test('ttlMs gives a lifetime to a reply with none, and never overrules the server', async ({ server, open }) => {
  const headers = {
    '/none': undefined,
    '/route/none': undefined,
    '/short': undefined,
    '/zero': 'max-age=0',
    '/never': 'no-store',
  };
  for (const [path, value] of Object.entries(headers)) server.on(path, versioned(value));
  const tab = await open({ config: { routes: [{ match: '/route/', ttlMs: 600_000 }] } });
  const texts = await tab.run(async ({ read, sleep }) => {
    const calls = [['/none', 600_000], ['/route/none'], ['/short', 20], ['/zero', 600_000], ['/never', 600_000]];
    const all = () => Promise.all(calls.map(async ([url, ttlMs]) => (await read(url, { ttlMs })).text));
    await all();
    await sleep(50);
    return all();
  });
  expect(texts).toEqual(['v1', 'v1', 'v2', 'v2', 'v2']);
});

test('stale-while-revalidate answers at once and refreshes once, by header or by option', async ({ server, open }) => {
  const tab = await open();
  for (const [path, header, init] of [
    ['/header', 'max-age=0, stale-while-revalidate=600'],
    ['/option', undefined, { staleWhileRevalidate: true }],
  ]) {
    server.on(path, versioned(header));
    await tab.run(outcome, [path, init]);
    const held = server.hold(path);
    expect([await tab.run(outcome, [path, init]), await tab.run(outcome, [path, init])]).toEqual([
      'stale v1',
      'stale v1',
    ]);
    await expect.poll(() => held.length).toBe(1);
    held[0].answer({ headers: { 'cache-control': 'max-age=600' }, body: 'new' });
    await expect.poll(() => tab.run(outcome, [path, init])).toBe('new');
    expect(server.seen(path)).toHaveLength(2);
  }
});

test('stale data stands in for a failure only where the server or the caller allows it', async ({ server, open }) => {
  const headers = {
    '/plain': 'max-age=0',
    '/allowed': 'max-age=0, stale-if-error=600',
    '/strict': 'max-age=0, must-revalidate',
    '/unsure': 'no-cache',
  };
  const calls = [
    ['/plain', {}],
    ['/plain', { staleIfError: true }],
    ['/plain', { staleIfError: { maxStaleMs: 0 } }],
    ['/allowed', {}],
    ['/allowed', { staleIfError: false }],
    ['/strict', { staleIfError: true }],
    ['/unsure', { staleIfError: true }],
  ];
  const tab = await open();
  for (const [path, value] of Object.entries(headers)) {
    server.on(path, versioned(value));
    await tab.run(outcome, [path]);
  }
  const all = async () => {
    const outcomes = [];
    for (const call of calls) outcomes.push(await tab.run(outcome, call));
    return outcomes;
  };
  const expected = (failed) => [failed, 'stale v1', failed, 'stale v1', failed, failed, failed];

  for (const path in headers) server.on(path, { status: 503 });
  expect(await all()).toEqual(expected(503));
  await server.stop();
  expect(await all()).toEqual(expected('NETWORK'));
});

test('a slow server is waited for only as long as staleIfError says, and its late reply is kept', async ({
  server,
  open,
}) => {
  server.on('/a', versioned());
  const tab = await open();
  await tab.run(outcome, ['/a']);
  const held = server.hold('/a');
  expect(await tab.run(outcome, ['/a', { staleIfError: { timeoutMs: 50 } }])).toBe('stale v1');
  await expect.poll(() => held.length).toBe(1);
  held[0].answer({ headers: { 'cache-control': 'max-age=600' }, body: 'late' });
  await expect.poll(() => tab.run(outcome, ['/a', { cacheLoad: 'always-cache' }])).toBe('late');
});

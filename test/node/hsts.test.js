import { expect, onTestFinished, vi } from 'vitest';
import { parseHsts } from '../../src/node/hsts.js';
import { test } from '../support/app.js';
import { failure, nodeClient, redirectTo, secureServer, tempDirectory, trusting } from '../support/node-host.js';

/** Sends its query as the header. */
const startTeacher = () =>
  secureServer((request, response) => {
    const policy = decodeURIComponent(request.url.split('?')[1] ?? '');
    response.writeHead(200, policy ? { 'strict-transport-security': policy } : {}).end('secure');
  });

/** A client whose `target(url)` tells where a request would go, and stops it there. */
function probingClient(options) {
  let probing = false;
  const client = nodeClient({ tls: trusting, proxy: (url) => probing && Promise.reject(url.href), ...options });
  async function target(url) {
    probing = true;
    return failure(client.fetch(url)).finally(() => (probing = false));
  }
  return Object.assign(client, { target });
}

test('a host is learnt, upgraded on its own port and from port 80, and forgotten at max-age=0', async () => {
  const { port } = await startTeacher();
  const client = probingClient();
  await client.get(`https://example.com:${port}/?max-age=600`).text();
  expect(await client.hsts.list()).toEqual([
    {
      host: 'example.com',
      includeSubDomains: false,
      preloaded: false,
      expiresAtMs: expect.closeTo(Date.now() + 600_000, -5),
    },
  ]);
  const response = await client.post(`http://example.com:${port}/a`);
  expect([response.url, await response.text()]).toEqual([`https://example.com:${port}/a`, 'secure']);
  expect(await client.target('http://EXAMPLE.com.:80/a?b')).toBe('https://example.com./a?b');
  expect(await client.target('http://www.example.com/')).toBe('http://www.example.com/');

  await client.get(`https://example.com:${port}/?max-age=600; includeSubDomains`).text();
  expect(await client.target('http://a.b.example.com/')).toBe('https://a.b.example.com/');
  expect(await client.target('http://notexample.com/')).toBe('http://notexample.com/');
  await client.get(`https://example.com:${port}/?max-age=0`).text();
  expect(await client.hsts.list()).toEqual([]);
});

test('nothing is learnt over plain HTTP, from an address, or with hsts off', async ({ server }) => {
  server.on('/', { headers: { 'strict-transport-security': 'max-age=600' } });
  const { origin, port } = await startTeacher();
  const [client, off] = [probingClient(), probingClient({ hsts: false })];
  await client.get(`http://example.com:${server.port}/`);
  await client.get(`${origin}/?max-age=600`);
  await off.get(`https://example.com:${port}/?max-age=600`);
  expect([await client.hsts.list(), await off.hsts.list()]).toEqual([[], []]);
});

test('a host outlasts the process until it expires', async () => {
  const directory = await tempDirectory();
  const first = probingClient({ directory });
  await first.get(`https://example.com:${(await startTeacher()).port}/?max-age=600`).text();
  await first.close();
  const second = probingClient({ directory });
  expect(await second.target('http://example.com/')).toBe('https://example.com/');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 601_000 });
  onTestFinished(() => vi.useRealTimers());
  expect(await second.target('http://example.com/')).toBe('http://example.com/');
  expect(await second.hsts.list()).toEqual([]);
});

test('a preloaded host holds from the first request and at each hop, and nothing removes it', async ({ server }) => {
  const { port } = await startTeacher();
  server.on('/', redirectTo(`http://www.example.com:${port}/?max-age=0`));
  const client = probingClient({ hsts: { preload: [{ host: 'Example.com', includeSubDomains: true }] } });
  expect(await client.get(server.origin).text()).toBe('secure');
  await client.hsts.add('bücher.example');
  await client.hsts.add('example.org');
  await client.hsts.remove('example.org');
  expect((await client.hsts.list()).map(({ host }) => host)).toEqual(['example.com', 'xn--bcher-kva.example']);
  await client.hsts.clear();
  expect(await client.hsts.list()).toEqual([{ host: 'example.com', includeSubDomains: true, preloaded: true }]);
  await expect(client.hsts.add('127.0.0.1')).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test('an upgraded request gets the credentials of its HTTPS form', async () => {
  const { port } = await secureServer();
  const auth = { app: { type: 'bearer', token: 'app', resources: [`https://example.com:${port}/`] } };
  const client = probingClient({ hsts: { preload: ['example.com'] }, config: { auth } });
  expect((await client.post(`http://example.com:${port}/`).json()).headers.authorization).toBe('Bearer app');
});

test.for([
  ['max-age=5', [5000, false]],
  [' MAX-AGE = "5" ;; IncludeSubDomains; preload; other="a;b,c"', [5000, true]],
  ['max-age=5, max-age=9; includeSubDomains', [5000, false]],
  ['max-age=5; max-age=5', undefined],
  ['max-age=-5', undefined],
  ['max-age=5 6', undefined],
  ['max-age=5; includeSubDomains=yes', undefined],
  ['includeSubDomains', undefined],
])('the header %s means %j', ([header, expected]) => {
  const policy = parseHsts(header);
  expect(policy && [policy.maxAgeMs, policy.includeSubDomains]).toEqual(expected);
});

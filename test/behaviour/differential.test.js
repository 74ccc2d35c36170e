import { gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { browserName, host, test } from '../support/app.js';
import { BROWSER_CALLS, CALLS } from '../support/differential-calls.js';
import { startServer } from '../support/server.js';

/** docs/reference.md lists these differences: how the browser's own cache is passed, and no client hints in a worker. */
const NOT_COMPARED = host === 'node' ? /^$/ : /^(cache-control|pragma|sec-ch-.*)$/;

function mountRoutes(server) {
  const reply = (path, answer) =>
    server.on(path, (request, response) => {
      response.setHeader('cache-control', 'no-store');
      response.sendDate = false;
      return typeof answer === 'function' ? answer(request, response) : answer;
    });
  reply('/echo*', { headers: { 'x-one': ['a', 'b'], 'x-latin': 'caf\xe9' }, body: 'echo' });
  reply('/fixed', { body: 'abc' });
  reply('/large', { body: 'x'.repeat(300_000) });
  reply('/form', { headers: { 'content-type': 'application/x-www-form-urlencoded' }, body: 'a=1&b=2' });
  reply('/gzip', { headers: { 'content-encoding': 'gzip' }, body: gzipSync('zipped '.repeat(100)) });
  reply('/empty.wasm', {
    headers: { 'content-type': 'application/wasm' },
    body: Buffer.from('0061736d01000000', 'hex'),
  });
  reply('/set-cookie', ({ query }) => ({
    headers: { 'set-cookie': `given=1; Path=/${'expire' in query ? '; Max-Age=0' : ''}` },
    body: '',
  }));
  reply('/status/*', ({ path }) => ({
    status: Number(path.slice(-3)),
    statusText: 'As Asked',
    body: path.endsWith('205') ? '' : 'x',
  }));
  reply('/redirect/*', ({ path, query }) => ({
    status: Number(path.slice(-3)),
    headers: { location: query.to ?? '/echo?moved' },
  }));
  reply('/cut', (_request, response) => {
    response.writeHead(200, { 'content-length': 100 }).write('short', () => response.destroy());
  });
}

function describeRequests(...servers) {
  return servers
    .flatMap(({ log }) => log.splice(0))
    .map(({ method, url, headers, body }) => {
      const boundary = /boundary=(.*)/.exec(headers['content-type'])?.[1];
      // A boundary is random, and in some browsers so is its length.
      const kept = Object.entries(headers).filter(
        ([name]) => !NOT_COMPARED.test(name) && !(boundary && name === 'content-length'),
      );
      const text = JSON.stringify({ method, url, headers: Object.fromEntries(kept), body: body.toString('latin1') });
      return JSON.parse(boundary ? text.replaceAll(boundary, 'BOUNDARY') : text);
    });
}

async function makeCall({ client, origin }, { call, ours, places }) {
  const native = (input, init) =>
    fetch(typeof input === 'string' && !globalThis.document && input[0] === '/' ? origin + input : input, init);
  const describe = async (response) => {
    const { status, statusText, ok, url, redirected, type, headers } = response;
    const hasBody = status !== 204 && status !== 205 && status !== 304 && response.body !== null;
    return {
      status,
      statusText,
      ok,
      url,
      redirected,
      type,
      headers: [...headers],
      hasBody,
      text: await response.text(),
      used: hasBody && response.bodyUsed,
    };
  };
  try {
    const result = await call(ours ? client.fetch : native, places);
    if (!(result instanceof Response)) return { result };
    const copy = result.clone();
    return { response: await describe(result), clone: await describe(copy) };
  } catch (error) {
    return { rejected: error instanceof Error ? error.name : error };
  }
}

test('the server and the caller see the same as with native fetch', { timeout: 180_000 }, async ({
  server,
  api,
  open,
}) => {
  const closed = await startServer();
  await closed.stop();
  [server, api].forEach(mountRoutes);
  const tab = await open({ path: '/page/start' });
  if (host !== 'node') await tab.evaluate('document.cookie = "session=1; Path=/"');
  const places = { origin: server.origin, api: api.origin, closed: closed.origin };
  const calls = Object.entries({ ...CALLS, ...(host !== 'node' && BROWSER_CALLS) });
  expect(calls.length).toBeGreaterThanOrEqual(60);

  for (const [name, call] of calls) {
    const outcomes = [];
    for (const ours of [false, true]) {
      outcomes.push({ got: await tab.run(makeCall, { call, ours, places }), saw: describeRequests(server, api) });
    }
    // WebKit can send no stream. Both calls fail, but with different errors.
    if (browserName === 'webkit' && outcomes[0].got.rejected === 'NotSupportedError')
      outcomes[0].got.rejected = 'TypeError';
    expect.soft(outcomes[1], name).toEqual(outcomes[0]);
  }
});

test('a reply from the cache is the same as the one from the network', async ({ server, open }) => {
  const headers = { 'cache-control': 'max-age=600', 'x-one': ['a', 'b'] };
  server.on('/a', { status: 203, statusText: 'As Asked', headers, body: 'abc' });
  const tab = await open();
  const call = (f) => f('/a#part');
  const [first, second] = [
    await tab.run(makeCall, { call, ours: true }),
    await tab.run(makeCall, { call, ours: true }),
  ];
  const endToEnd = ({ headers, ...rest }) => ({
    ...rest,
    headers: headers.filter(([name]) => !/^(age|connection|keep-alive)$/.test(name)),
  });
  expect(server.log).toHaveLength(1);
  expect(first.response).toMatchObject({ status: 203, statusText: 'As Asked', url: `${server.origin}/a`, text: 'abc' });
  expect(endToEnd(second.response)).toEqual(endToEnd(first.response));
  expect(endToEnd(second.clone)).toEqual(endToEnd(first.response));
});

test('it works unbound, and installed as the global fetch, also under a second client', async ({ server, open }) => {
  server.on('/a', { body: 'abc' });
  const tab = await open({ create: false });
  const texts = await tab.run(async ({ quayfetch, origin }) => {
    const native = globalThis.fetch;
    const clients = [];
    try {
      const texts = [];
      for (const name of ['one', 'two']) {
        clients.push(quayfetch.createClient({ config: { name, concurrency: { perOrigin: 1 } } }));
        globalThis.fetch = clients.at(-1).fetch;
        for (const url of [`${origin}/a`, 'data:,local']) texts.push(await (await fetch(url)).text());
      }
      return texts;
    } finally {
      globalThis.fetch = native;
      await Promise.all(clients.map((client) => client.close()));
    }
  });
  expect(texts).toEqual(['abc', 'local', 'abc', 'local']);
  expect(server.log).toHaveLength(2);
});

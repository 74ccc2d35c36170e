import { expect } from 'vitest';
import { z } from 'zod';
import { host, test } from '../support/app.js';

const JSON_TYPE = { 'content-type': 'application/json' };

test('each verb goes out with its JSON, query and headers', async ({ server, open }) => {
  server.on('/v1/*', ({ method }) => ({ json: { method } }));
  const tab = await open();
  const got = await tab.run(async ({ client }) => {
    const api = client.extend({
      baseUrl: '/v1',
      headers: { 'x-a': 'base', 'x-b': 'base' },
      query: { key: 'k', page: 1 },
    });
    const derived = api.extend({ headers: { 'X-B': 'derived' } });
    const got = [];
    for (const verb of ['get', 'head', 'post', 'put', 'patch', 'delete'])
      got.push((await api[verb]('notes').json())?.method);
    got.push((await api.request('/notes', { method: 'report' }).json()).method);
    await derived
      .post('/notes?q=a%20b', { json: { title: 'é"' }, query: { page: null, tag: ['a&b', '#c'], n: 0, no: undefined } })
      .text();
    await api.patch('notes', { json: null, headers: { 'content-type': 'application/merge-patch+json' } }).text();
    return got;
  });
  expect(got).toEqual(['GET', null, 'POST', 'PUT', 'PATCH', 'DELETE', 'REPORT']);
  expect(server.log[0]).toMatchObject({ url: '/v1/notes?key=k&page=1', headers: { 'x-a': 'base', 'x-b': 'base' } });
  expect(server.log.slice(-2)).toMatchObject([
    {
      url: '/v1/notes?q=a%20b&key=k&tag=a%26b&tag=%23c&n=0',
      text: '{"title":"é\\""}',
      headers: { ...JSON_TYPE, 'x-a': 'base', 'x-b': 'derived' },
    },
    { text: 'null', headers: { 'content-type': 'application/merge-patch+json' } },
  ]);
});

test('derived clients share one engine, and keep their defaults from other origins', async ({ server, api, open }) => {
  for (const each of [server, api]) each.on('/v1/*', { headers: { 'cache-control': 'max-age=600' }, body: 'ok' });
  const tab = await open();
  const source = await tab.run(async ({ client, quayfetch }, other) => {
    await client.extend({ baseUrl: '/v1/' }).get('a').text();
    const keyed = client.extend({ baseUrl: '/v1/', headers: { 'x-key': 'secret' }, query: { key: 'secret' } });
    await keyed.get(`${other}/v1/b`).text();
    await keyed.get(`${other.slice(5)}/v1/c`).text();
    return quayfetch.responseInfo(await client.get('/v1/a')).source;
  }, api.origin);
  expect(source).toBe('cache');
  expect(api.log.map(({ url, headers }) => [url, headers['x-key']])).toEqual([['/v1/b', undefined]]);
});

test('bodies are read as people really save them', async ({ server, open }) => {
  const bodies = {
    bom: [JSON_TYPE, '\ufeff{"a":"é"}\r\n'],
    utf16: [JSON_TYPE, Buffer.from('\ufeff{"a":"é"}', 'utf16le')],
    utf16be: [JSON_TYPE, Buffer.from('\ufeff{"a":"é"}', 'utf16le').swap16()],
    latin: [{ 'content-type': 'application/json; charset=ISO-8859-1' }, Buffer.from('{"a":"é"}', 'latin1')],
    quoted: [{ 'content-type': 'text/plain;Charset="windows-1252"' }, Buffer.from('{"a":"é"}', 'latin1')],
    unknown: [{ 'content-type': 'text/plain; charset=utf8mb4' }, '{"a":"é"}'],
  };
  for (const [name, [headers, body]] of Object.entries(bodies)) server.on(`/${name}`, { headers, body });
  server.on('/sjis', {
    headers: { 'content-type': 'text/plain; charset=shift_jis' },
    body: Buffer.from('93fa967b', 'hex'),
  });
  server.on('/form', { headers: { 'content-type': 'application/x-www-form-urlencoded' }, body: 'a=1' });
  const tab = await open();
  const got = await tab.run(
    async ({ client }, names) => ({
      json: await Promise.all(names.map((name) => client.get(`/${name}`).json())),
      text: await client.get('/sjis').text(),
      others: [
        (await client.get('/form').blob()).size,
        (await client.get('/form').arrayBuffer()).byteLength,
        [...(await client.get('/form').formData())],
      ],
    }),
    Object.keys(bodies),
  );
  expect(got).toEqual({ json: Array(6).fill({ a: 'é' }), text: '日本', others: [3, 3, [['a', '1']]] });
});

test('an error status throws with the response and its parsed body', async ({ server, open }) => {
  const problem = { title: 'Out of credit', detail: 'The balance is 30', balance: 30 };
  server.on('/problem', {
    status: 403,
    headers: { 'content-type': 'application/problem+json' },
    body: JSON.stringify(problem),
  });
  server.on('/broken', { status: 400, headers: JSON_TYPE, body: '{oops' });
  server.on(
    '/endless',
    (_request, response) => void response.writeHead(400, { 'content-type': 'a/b' }).write(Buffer.alloc(3_000_000, 'x')),
  );
  server.on('/login', { headers: { 'content-type': 'text/html' }, body: '<!doctype html><title>Log in</title>' });
  const tab = await open();
  const got = await tab.run(async ({ client, quayfetch }) => {
    const caught = (promise) => promise.catch((error) => error);
    const error = await caught(client.get('/problem').json());
    const html = await caught(client.get('/login').json());
    return {
      problem: [
        error instanceof quayfetch.ResponseError,
        error.code,
        error.message,
        error.response.status,
        error.body,
        await error.response.json(),
      ],
      broken: (await caught(client.get('/broken'))).body,
      endless: (await caught(client.get('/endless'))).body.length,
      unthrown: [
        (await client.get('/problem', { throwHttpErrors: false })).status,
        (await client.fetch('/problem')).status,
      ],
      html: [html.code, html.message, html.cause.name],
    };
  });
  expect(got).toEqual({
    problem: [true, 'HTTP', expect.stringContaining('403: The balance is 30'), 403, problem, problem],
    broken: '{oops',
    endless: 1024 * 1024,
    unthrown: [403, 403],
    html: ['INVALID_JSON', expect.stringMatching(/200 with text\/html.*<!doctype html>/), 'SyntaxError'],
  });
});

test('json takes any Standard Schema', async ({ server, open }) => {
  server.on('/n', ({ query }) => ({ body: query.json }));
  const tab = await open();
  const got = await tab.run(async ({ client, failure }) => {
    const validate = async ({ n }) =>
      n > 0 ? { value: n * 2 } : { issues: [{ message: 'too small', path: [{ key: 'n' }] }] };
    const read = (json) =>
      client.get('/n', { query: { json } }).json({ '~standard': { version: 1, vendor: 'test', validate } });
    return [await read('{"n":2}'), await failure(read('{"n":0}'))];
  });
  expect(got).toMatchObject([
    4,
    { code: 'SCHEMA', message: expect.stringContaining('n does not fit the schema: too small') },
  ]);
});

// A schema from a library cannot be sent into a page.
test.runIf(host === 'node')('json works with a Zod schema', async ({ server }) => {
  const { createClient } = await import('../../src/index.js');
  server.on('/n', { json: { n: '2' } });
  const read = (schema) => createClient({ baseUrl: server.origin }).get('n').json(schema);
  expect(await read(z.object({ n: z.coerce.number() }))).toEqual({ n: 2 });
  await expect(read(z.object({ n: z.number() }))).rejects.toMatchObject({
    code: 'SCHEMA',
    issues: [{ path: ['n'] }],
  });
});

test('middleware wraps calls in the page and then in the engine', async ({ server, open }) => {
  server.on('/a', ({ headers, text }) => ({ body: `${headers['x-trail']}: ${text}` }));
  const engine = async (request, next) => {
    if (request.url.endsWith('/own')) return new Response('from the engine', { status: 201 });
    if (request.url.endsWith('/throws')) throw new RangeError('not allowed');
    request.headers.append('x-trail', 'engine');
    return new Response(`${await (await next(request)).text()} <engine`);
  };
  const tab = await open({ config: { middleware: [engine] } });
  const got = await tab.run(async ({ client, failure }) => {
    const layer = (name) => async (request, next) => {
      const changed = new Request(request, { headers: [...request.headers, ['x-trail', name]] });
      return new Response(`${await (await next(changed)).text()} <${name}`);
    };
    const wrapped = client.extend({ middleware: [layer('outer')] }).extend({ middleware: [layer('inner')] });
    const own = await client.fetch('/own');
    return [
      await wrapped.post('/a', { body: 'x' }).text(),
      own.status,
      await own.text(),
      await failure(client.get('/throws')),
    ];
  });
  expect(got).toMatchObject([
    'outer, inner, engine: x <engine <inner <outer',
    201,
    'from the engine',
    { class: 'RangeError', message: 'not allowed' },
  ]);
});

test('events tell the life of each request', async ({ server, open }) => {
  server.on('/a', ({ count }) =>
    count === 1 ? { status: 503 } : { headers: { 'cache-control': 'max-age=600' }, body: 'ok' },
  );
  const tab = await open();
  const events = await tab.run(async ({ client, until, failure }) => {
    const events = [];
    const stop = client.on('request', (event) => events.push(event));
    await client.get('/a', { retry: { delayMs: 40 } }).text();
    await client.get('/a').text();
    await failure(client.get('/none', { cacheLoad: 'always-cache' }));
    await until(() => events.length === 8);
    stop();
    await client.get('/a').text();
    return events;
  });
  expect(events.map(({ phase }) => phase).join(' ')).toBe(
    'queued started retried queued started finished finished finished',
  );
  expect(new Set(events.map(({ id }) => id)).size).toBe(3);
  expect(events[2]).toMatchObject({ status: 503, delayMs: expect.toSatisfy((ms) => ms >= 20 && ms <= 40) });
  expect(events.slice(5)).toMatchObject([
    {
      method: 'GET',
      url: `${server.origin}/a`,
      status: 200,
      info: { source: 'network', retries: 1 },
      durationMs: expect.toSatisfy((ms) => ms >= 19),
    },
    { info: { source: 'cache' } },
    { error: 'CACHE_MISS' },
  ]);
});

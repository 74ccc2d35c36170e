import { expect, test } from 'vitest';
import { createClient, defineConfig } from '../../src/index.js';

const refusal = (message) => ({ name: 'TypeError', code: 'INVALID_OPTION', message: expect.stringContaining(message) });
const attempt = async (task) => task();

test.for([
  [{ concurrency: { perOrigin: 0 } }, 'config.concurrency.perOrigin is 0, but must be a whole number from 1 up'],
  [{ concurrency: { origins: { 'example.com': 2 } } }, '"example.com", but must be an origin'],
  [{ cache: { maxBytes: '50MB' } }, 'config.cache.maxBytes is "50MB", but must be a number from 0 up'],
  [{ cache: { maxBytes: Number.NaN } }, 'config.cache.maxBytes is NaN'],
  [{ cache: { maxSize: 1 } }, 'config.cache.maxSize is unknown; allowed are maxBytes'],
  [{ routes: [{ match: 'api/' }] }, 'config.routes[0].match is "api/"'],
  [{ routes: [{ ttlMs: 1 }] }, 'config.routes[0].match is undefined'],
  [
    { routes: [{ match: '/', cacheLoad: 'cache-first' }] },
    'must be one of always-network, prefer-network, prefer-cache, always-cache',
  ],
  [{ rateLimits: { 'https://example.com': { requests: 1 } } }, 'perMs is undefined'],
  [null, 'config is null, but must be an object'],
])('a wrong config fails at once: %j', async ([config, message]) => {
  await expect(attempt(() => defineConfig(config))).rejects.toMatchObject(refusal(message));
});

test.for([
  [() => createClient({ worker: '/sw.js' }), 'config is undefined, but must be given with worker'],
  [() => createClient({ baseUrl: '/api' }), 'baseUrl is "/api"'],
  [() => createClient({ retry: -1 }), 'retry is -1'],
  [(client) => client.fetch('/a', { cacheLoad: 'nope' }), 'cacheLoad is "nope", but must be one of'],
  [(client) => client.fetch('/a', { timeoutMs: '5' }), 'timeoutMs is "5"'],
  [(client) => client.fetch('/a', { retry: { limt: 1 } }), 'retry.limt is unknown'],
  [(client) => client.fetch('/a', { tags: 'a' }), 'tags is "a", but must be an array'],
  [(client) => client.get('/a', { onDownloadProgress: true }), 'onDownloadProgress is true, but must be a function'],
  [(client) => client.get('/a', { query: { a: { b: 1 } } }), 'query.a is'],
  [(client) => client.post('/a', { json: 1, body: '1' }), 'must be left out when json is given'],
  [(client) => client.post('/a', { json: 1n }), 'json is 1, but must be something that JSON can hold'],
  [(client) => client.post('/a', { json: () => {} }), 'json is a value of type function'],
  [(client) => client.cache.remove({}), 'must be an object with a url, a prefix or a tag'],
  [(client) => client.cache.setMaxBytes(-1), 'maxBytes is -1'],
  [(client) => client.on('requests', () => {}), 'must be one of request, update, evicted'],
  [(client) => client.watch('/a', { as: 'xml' }), 'as is "xml"'],
  [(client) => client.prefetch('/a', { ttlMs: -1 }), 'ttlMs is -1'],
])('a wrong option fails before any request: %s', async ([call, message]) => {
  const client = createClient({ baseUrl: 'http://127.0.0.1:1', config: { middleware: [() => new Response('sent')] } });
  await expect(attempt(() => call(client))).rejects.toMatchObject(refusal(message));
  await client.close();
});

import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect } from 'vitest';
import { test } from '../support/app.js';

const key = fc.nat(7);
const command = fc.oneof(
  { weight: 5, arbitrary: fc.record({ put: key, bytes: fc.integer({ min: 0, max: 14_000 }) }) },
  { weight: 3, arbitrary: fc.record({ get: key }) },
  fc.record({ remove: key }),
  fc.record({ limit: fc.integer({ min: 5_000, max: 40_000 }) }),
  fc.constant({ reopen: true }),
);

/** Runs commands on an in-page engine over the real IndexedDB, and reports the state after each. */
async function run({ quayfetch }, { name, commands }) {
  const start = () => quayfetch.createClient({ config: { name, cache: { maxBytes: 30_000, maxEntryBytes: 12_000 } } });
  let client = start();
  const states = [];
  for (const { put, bytes, get, remove, limit, reopen } of commands) {
    let length;
    if (put !== undefined) await client.get(`/k/${put}`, { cache: 'reload', headers: { 'x-bytes': bytes } }).bytes();
    if (get !== undefined)
      length = await client
        .get(`/k/${get}`, { cacheLoad: 'always-cache' })
        .bytes()
        .then(
          ({ length }) => length,
          ({ code }) => code,
        );
    if (remove !== undefined) await client.cache.remove(`/k/${remove}`);
    if (limit) await client.cache.setMaxBytes(limit);
    if (reopen) client = await client.close().then(start);
    const sizes = Object.fromEntries((await client.cache.list()).map(({ url, size }) => [url.at(-1), size]));
    states.push({ length, sizes, size: await client.cache.size() });
  }
  await client.close();
  return states;
}

/** The model: keys in order of use, each with its body's length. The cost of metadata is taken as observed. */
function check(commands, states) {
  const model = new Map();
  let maxBytes = 30_000;
  const total = () => [...model.values()].reduce((sum, { size }) => sum + size, 0);
  for (const [index, { put, bytes, get, remove, limit }] of commands.entries()) {
    const { length, sizes, size } = states[index];
    const used = model.get(get);
    if (get !== undefined) expect(length).toBe(used?.bytes ?? 'CACHE_MISS');
    model.delete(put ?? get ?? remove);
    if (used) model.set(get, used);
    if (put in sizes) {
      expect(sizes[put] - bytes).toSatisfy((metadata) => metadata > 200 && metadata < 700);
      expect(sizes[put]).toBeLessThanOrEqual(12_000);
      model.set(put, { bytes, size: sizes[put] });
    } else if (put !== undefined) expect(bytes + 700).toBeGreaterThan(Math.min(12_000, maxBytes * 0.9));
    maxBytes = limit ?? maxBytes;
    if (total() > maxBytes) for (const oldest of model.keys()) if (total() >= maxBytes * 0.9) model.delete(oldest);

    expect(sizes).toEqual(Object.fromEntries([...model].map(([key, { size }]) => [key, size])));
    expect(size).toBe(total());
  }
}

test('put, get, remove, evict and reopen keep the size exact and within its limit', async ({ server, open }) => {
  server.on('/k/*', ({ headers }) => ({
    headers: { 'content-type': 'a/b' },
    body: randomBytes(Number(headers['x-bytes'])),
  }));
  const tab = await open({ create: false });
  let runs = 0;
  const property = fc.asyncProperty(fc.array(command, { minLength: 25, maxLength: 25 }), async (commands) => {
    check(commands, await tab.run(run, { name: `model-${runs++}`, commands }));
  });
  await fc.assert(property, { seed: 9111, numRuns: 8, endOnFailure: true });
});

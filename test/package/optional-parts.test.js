import { expect, test } from 'vitest';
import { bundle } from '../support/bundles.js';
import { newHost } from '../support/oauth-imitation.js';

const codeOf = async (path) => [...(await bundle(new URL(path, import.meta.url), { minify: true })).values()].join();

test('multipart and OAuth 1 are only in the bundles that import them', async () => {
  const [using, page, worker] = await Promise.all(
    ['../support/page-entry.js', 'size-page.js', 'size-worker.js'].map(codeOf),
  );
  for (const mark of ['the multipart type', 'oauth_consumer_key']) {
    expect(
      [using, page, worker].map((code) => code.includes(mark)),
      mark,
    ).toEqual([true, false, false]);
  }
});

test('a build without OAuth 2 refuses a config that needs it, and says why', async () => {
  const entry = new URL('../../src/worker/engine.ts', import.meta.url);
  const files = await bundle(entry, { format: 'iife', define: { __QUAYFETCH_OAUTH2__: 'false' } });
  const { createEngine } = new Function(`${files.get('index.js')}; return quayfetch`)();
  const main = { type: 'oauth2', issuer: 'https://id.example', clientId: 'app', resources: ['https://api.example/'] };
  expect(() => createEngine({ auth: { main } }, newHost())).toThrow(/config\.auth\.main\.type.*__QUAYFETCH_OAUTH2__/);
});

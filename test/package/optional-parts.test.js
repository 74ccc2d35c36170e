import { expect, test } from 'vitest';
import { bundle } from '../support/bundles.js';

const codeOf = async (path) => [...(await bundle(new URL(path, import.meta.url), { minify: true })).values()].join();

test('multipart and OAuth 1 are only in the bundles that import them', async () => {
  const [using, page, worker] = await Promise.all(
    ['../support/page-entry.js', 'size-page.js', 'size-worker.js'].map(codeOf),
  );
  for (const mark of ['the multipart type', 'Content-Disposition', 'oauth_consumer_key']) {
    expect(
      [using, page, worker].map((code) => code.includes(mark)),
      mark,
    ).toEqual([true, false, false]);
  }
});

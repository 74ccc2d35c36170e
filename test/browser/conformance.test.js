import handleConfig from 'http-cache-tests/server/handle-config.mjs';
import handleState from 'http-cache-tests/server/handle-state.mjs';
import handleTest from 'http-cache-tests/server/handle-test.mjs';
import suites from 'http-cache-tests/tests/index.mjs';
import { expect } from 'vitest';
import { browserName, test } from '../support/app.js';
import { bundle } from '../support/bundles.js';
import { RETIRED } from '../support/conformance-retired.js';

/** Each is a choice that docs/cache.md explains. */
const OPTIMAL_NOT_PASSED = [
  'cc-resp-immutable-fresh',
  'partial-store-partial-complete',
  'partial-store-partial-reuse-partial',
  'partial-store-partial-reuse-partial-absent',
  'partial-store-partial-reuse-partial-byterange',
  'partial-store-partial-reuse-partial-suffix',
  'vary-normalise-space',
];

test('http-cache-tests passes through the real worker', { timeout: 180_000 }, async ({ server, open }) => {
  for (const [name, handle] of Object.entries({ config: handleConfig, state: handleState, test: handleTest })) {
    const segments = ({ url }) => url.split('?')[0].split('/').slice(2);
    const serve = (request, response) => {
      handle(segments(request), request, response);
      // One test sends an unknown transfer coding, so only the end of the connection ends its body.
      if (response.hasHeader('transfer-encoding')) request.socket.end();
    };
    server.on(`/${name}/*`, serve, { raw: true });
  }
  const runner = await bundle(new URL('../support/conformance-entry.js', import.meta.url), { format: 'iife' });
  server.on('/runner.js', { body: runner.get('index.js') });
  const tab = await open();
  const results = await tab.run(async ({ client, origin }) => {
    const source = await (await fetch('/runner.js')).text();
    const { runTests, getResults, suites } = new Function(`${source}; return quayfetch`)();
    // Some tests must finish within a lifetime of two seconds, so they start a few at a time.
    const tests = suites.flatMap((suite) => suite.tests);
    const late = [];
    let running = 0;
    const paced = async (url, init) => {
      if (url.includes('/config/')) await new Promise((resolve) => late.push(resolve));
      running++;
      return client.fetch(url, init).finally(() => running--);
    };
    const timer = setInterval(() => running < 2 && late.shift()?.(), 4);
    await runTests([{ tests }], paced, true, origin, tests.length);
    clearInterval(timer);
    return getResults();
  });

  const tests = suites.flatMap((suite) => suite.tests);
  const passes = (id) => results[id] === true && (tests.find((t) => t.id === id).depends_on ?? []).every(passes);
  const scored = tests.filter(({ id, browser_skip }) => !browser_skip && !RETIRED.some((pattern) => pattern.test(id)));
  const [required, optimal] = ['required', 'optimal'].map((wanted) =>
    scored.filter(({ kind = 'required' }) => kind === wanted),
  );
  const failures = (list) =>
    Object.fromEntries(list.filter(({ id }) => !passes(id)).map(({ id }) => [id, results[id]]));
  const score = (list) => `${list.length - Object.keys(failures(list)).length}/${list.length}`;
  console.log(`http-cache-tests in ${browserName}: required ${score(required)}, optimal ${score(optimal)}`);

  expect([required.length, optimal.length]).toEqual([115, 68]);
  // WebKit's own fetch refuses a reply with an unknown transfer coding.
  const refused = browserName === 'webkit' ? { 'headers-store-Transfer-Encoding': expect.anything() } : {};
  expect(failures(required)).toEqual(refused);
  expect(failures(optimal.filter(({ id }) => !OPTIMAL_NOT_PASSED.includes(id)))).toEqual({});
  expect(optimal.length - OPTIMAL_NOT_PASSED.length).toBeGreaterThanOrEqual(60);
});

import { expect } from 'vitest';
import { test } from '../support/app.js';

test('a read is sent again when the worker dies under it', async ({ server, open }) => {
  const held = server.hold('/a');
  const tab = await open();
  const reading = tab.run(({ read }) => read('/a'));
  await expect.poll(() => held.length).toBe(1);
  await tab.stopWorker();
  // Firefox keeps the dead worker's request open, and the second one waits behind it in the browser's cache.
  held[0].answer({ headers: { 'cache-control': 'no-store' }, body: 'first' });
  await expect.poll(() => held.length).toBe(2);
  held[1].answer({ body: 'second' });
  expect((await reading).text).toBe('second');
});

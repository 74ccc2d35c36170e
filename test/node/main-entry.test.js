import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { test } from '../support/app.js';

test('the main entry works in Node with a memory store, and lets the process exit unclosed', async ({ server }) => {
  server.on('/a', { headers: { 'cache-control': 'max-age=600' }, body: 'ok' });
  const program = `import { createClient, responseInfo } from '${new URL('../../src/index.ts', import.meta.url)}';
    const client = createClient({ timeoutMs: 600_000 });
    client.on('request', () => {});
    await client.get('${server.origin}/a').text();
    console.log(await client.ready, responseInfo(await client.get('${server.origin}/a')).source);`;
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--import=tsx',
    '--input-type=module',
    '--eval',
    program,
  ]);
  expect(stdout).toBe('local cache\n');
});

import { execFile } from 'node:child_process';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { createApi } from '../../demo/server/api.js';
import { listen, tempDirectory } from '../support/node-host.js';
import { approve, test } from '../support/oauth.js';

test('the command-line demo signs in once, and then reads from disk with its server gone', async ({ realProvider }) => {
  const api = createServer(createApi(await realProvider()));
  const { port } = await listen(api);
  const args = [
    '--import=tsx',
    'demo/cli.ts',
    `--url=http://127.0.0.1:${port}`,
    `--directory=${await tempDirectory()}`,
  ];
  const run = () => promisify(execFile)(process.execPath, args);

  const first = run();
  const prompt = await new Promise((resolve) => first.child.stdout.once('data', resolve));
  const [, url, code] = /^Open (\S+) and enter (\S+)/.exec(prompt);
  await approve(`${url}?user_code=${code}`, 'first');
  expect((await first).stdout).toMatch(/\n- This log is yours alone.*\nSource: network\n$/);

  api.close().closeAllConnections();
  expect((await run()).stdout).toMatch(/^- This log is yours alone.*\nSource: cache\n$/);
});

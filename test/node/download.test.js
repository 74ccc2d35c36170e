import { randomBytes } from 'node:crypto';
import { readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'vitest';
import { ResponseError } from '../../src/node/index.js';
import { test } from '../support/app.js';
import { failure, nodeClient, redirectTo, tempDirectory } from '../support/node-host.js';

test('a download replaces its file whole, keeps its mode, reports progress and fills no cache', async ({ server }) => {
  const body = randomBytes(3_000_000);
  server.on('/v1/file', { headers: { 'cache-control': 'max-age=600' }, body });
  const directory = await tempDirectory();
  const path = join(directory, 'file.bin');
  await writeFile(path, 'old', { mode: 0o600 });
  const client = nodeClient().extend({ baseUrl: `${server.origin}/v1` });
  const fractions = [];
  const saved = await client.download('/file', pathToFileURL(path), {
    onDownloadProgress: ({ fraction }) => fractions.push(fraction),
  });
  expect(saved).toMatchObject({ path, byteCount: body.length, response: { status: 200 } });
  expect(body.equals(await readFile(path))).toBe(true);
  expect([fractions[0] < 1, fractions.at(-1)]).toEqual([true, 1]);
  expect([await readdir(directory), (await stat(path)).mode & 0o777, await client.cache.size()]).toEqual([
    ['file.bin'],
    0o600,
    0,
  ]);
});

test('after a cut, an abort, a timeout or a bad status, the folder is as it was', async ({ server }) => {
  let open;
  server.on('/half', (_request, response) => {
    open = response.writeHead(200, { 'content-length': 100 });
    open.write('half');
  });
  server.on('/moved', redirectTo('/half'));
  const directory = await tempDirectory();
  await writeFile(join(directory, 'kept'), 'old');
  const client = nodeClient({ baseUrl: server.origin });
  for (const name of ['kept', 'new']) {
    const save = (url, options) => failure(client.download(url, join(directory, name), options));
    const controller = new AbortController();
    expect(await save('/half', { onDownloadProgress: () => open.destroy() })).toMatchObject({ code: 'NETWORK' });
    expect(await save('/half', { signal: controller.signal, onDownloadProgress: () => controller.abort('no') })).toBe(
      'no',
    );
    expect(await save('/half', { timeoutMs: 50 })).toMatchObject({ code: 'TIMEOUT' });
    expect(await save('/missing')).toBeInstanceOf(ResponseError);
    expect(await save('/moved', { redirect: 'manual' })).toMatchObject({ code: 'HTTP' });
  }
  expect([await readdir(directory), await readFile(join(directory, 'kept'), 'utf8')]).toEqual([['kept'], 'old']);
});

test('a file that cannot be written is reported before any request', async ({ server }) => {
  const directory = await tempDirectory();
  for (const path of [join(directory, 'missing', 'file'), directory]) {
    const error = await failure(nodeClient().download(server.origin, path));
    expect(error).toMatchObject({ code: 'STORAGE', message: expect.stringContaining(path) });
  }
  expect(server.log).toEqual([]);
});

import { expect } from 'vitest';
import { test } from '../support/app.js';
import { parseFormData } from '../support/form-data.js';

test('a multipart body arrives whole, with its length and the case of its boundary, on a retry too', async ({
  server,
  open,
}) => {
  server.on('/upload', ({ count }) => ({ status: count === 1 ? 503 : 204 }));
  const tab = await open();
  await tab.run(async ({ client, quayfetch }) => {
    const parts = [
      { name: 'meta', body: '{"é":1}', headers: { 'Content-Type': 'application/json' } },
      { name: 'file', body: new File([new Uint8Array([0, 13, 10, 255])], 'é\r\n.bin', { type: 'image/png' }) },
    ];
    await client.put('/upload', {
      ...quayfetch.multipart('form-data', parts, { boundary: 'AbC' }),
      retry: { delayMs: 1 },
    });
    await client.fetch('/upload', { method: 'POST', ...quayfetch.multipart('form-data', parts) });
  });

  expect(server.seen('/upload').map(({ method }) => method)).toEqual(['PUT', 'PUT', 'POST']);
  for (const { headers, body } of server.seen('/upload')) {
    expect(headers['content-length']).toBe(String(body.length));
    expect(await parseFormData(headers, body)).toEqual([
      { name: 'meta', type: 'application/json', bytes: [...Buffer.from('{"é":1}')] },
      { name: 'file', filename: 'é%0D%0A.bin', type: 'image/png', bytes: [0, 13, 10, 255] },
    ]);
  }
});

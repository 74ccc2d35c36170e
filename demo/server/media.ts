import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { latency, sendCacheable, sendJson, stop } from './http.js';
import { drawPicture } from './pictures.js';

const CHART_BYTES = 48 * 1024;
const ATLAS_CHUNK = Buffer.alloc(512 * 1024);
const ATLAS_CHUNKS = 128;

/** A second origin, with CORS: `/pictures/<n>.svg`, `/charts/<n>` of 48 KiB, and `/atlas` of 64 MiB. */
export async function startMedia(port: number): Promise<{ origin: string; close(): Promise<void> }> {
  const server = createServer((request, response) => handle(request, response).catch(() => response.destroy()));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return { origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => stop(server) };
}

async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
  response.setHeader('access-control-allow-origin', '*');
  response.setHeader('access-control-expose-headers', 'etag, date');
  const [, picture, chart] = /^\/(?:pictures\/(\d{1,3})\.svg|charts\/(\d{1,9}))$/.exec(request.url ?? '') ?? [];
  await latency(chart ? 320 : 160);
  if (picture) {
    const headers = { 'content-type': 'image/svg+xml', 'cache-control': 'max-age=86400' };
    sendCacheable(request, response, headers, drawPicture(Number(picture)));
  } else if (chart) {
    // Noise, which the cache cannot compress.
    const body = createHash('shake128', { outputLength: CHART_BYTES }).update(chart).digest();
    sendCacheable(
      request,
      response,
      { 'content-type': 'application/octet-stream', 'cache-control': 'max-age=20' },
      body,
    );
  } else if (request.url === '/atlas') {
    response.writeHead(200, {
      'content-type': 'application/octet-stream',
      'content-length': ATLAS_CHUNK.length * ATLAS_CHUNKS,
      'cache-control': 'no-store',
    });
    await pipeline(atlas, response);
  } else sendJson(response, 404, { title: 'No such file' });
}

async function* atlas(): AsyncGenerator<Buffer> {
  for (let sent = 0; sent < ATLAS_CHUNKS; sent++) yield await sleep(30, ATLAS_CHUNK);
}

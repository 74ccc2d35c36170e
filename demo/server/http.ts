import { createHash } from 'node:crypto';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

/** Loopback is too quick to watch, so the servers take about as long as distant ones would. */
export function latency(aboutMs: number): Promise<void> {
  return sleep(aboutMs * (0.6 + Math.random() * 0.8));
}

/** Sends a body with an `ETag`, or a 304 if the caller has it. */
export function sendCacheable(
  request: IncomingMessage,
  response: ServerResponse,
  headers: Record<string, string>,
  body: string | Buffer,
): void {
  const etag = `"${createHash('sha256').update(body).digest('base64url').slice(0, 16)}"`;
  if (request.headers['if-none-match'] === etag) response.writeHead(304, { ...headers, etag }).end();
  else response.writeHead(200, { ...headers, etag, 'content-length': Buffer.byteLength(body) }).end(body);
}

export function sendJson(response: ServerResponse, status: number, value: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json', 'cache-control': 'no-store' });
  response.end(JSON.stringify(value));
}

export function stop(server: Server): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve());
    server.closeAllConnections();
  });
}

import type { Readable } from 'node:stream';
import type { HeaderList } from '../../protocol/headers.js';

/** One request, as HTTP/1.1 and HTTP/2 both take it. */
export interface Message {
  method: string;
  /** The path and query, or the whole URL for a proxy that forwards. */
  target: string;
  host: string;
  headers: HeaderList;
  body: Uint8Array | AsyncIterable<Uint8Array> | null;
  signal: AbortSignal;
}

export interface Answer {
  status: number;
  statusText: string;
  headers: HeaderList;
  /** Still encoded. It errors if it is cut, and destroying it gives up the request. */
  body: Readable;
}

/** One socket. An idle one does not keep the process alive, and closes by itself after a while. */
export interface Connection {
  /** Whether it can take a request now. */
  readonly free: boolean;
  send(message: Message): Promise<Answer>;
  /** Takes no more requests, and closes when those in flight have ended. */
  retire(): void;
}

/** The connection ended before the server took the request, so it is safe to send it on another. */
export class NotSentError extends Error {
  override name = 'NotSentError';
}

/** How long a connection that has been opened ahead of need, or that multiplexes, may stay idle. */
export const IDLE_MS = 30_000;

/** As `Headers` would list them: sorted, and with the values of one name joined, except for `set-cookie`. */
export function toHeaderList(fields: Record<string, string | string[] | number | undefined>): HeaderList {
  const headers: HeaderList = [];
  for (const name of Object.keys(fields).sort()) {
    if (name.startsWith(':')) continue;
    const values = [fields[name] ?? []].flat().map((value) => String(value).replace(/[ \t]+$/, ''));
    for (const value of name === 'set-cookie' ? values : [values.join(', ')]) headers.push([name, value]);
  }
  return headers;
}

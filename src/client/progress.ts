import { tapSource } from '../protocol/bytes.js';
import { type Reply, toSource } from '../protocol/exchange.js';
import { getHeader } from '../protocol/headers.js';

export interface Progress {
  loadedBytes: number;
  /** Undefined until it is known. It never is less than `loadedBytes`. */
  totalBytes?: number;
  /** From 0 to 1, where the total is known. */
  fraction?: number;
}

export function toProgress(loadedBytes: number, totalBytes: number | undefined): Progress {
  return {
    loadedBytes,
    totalBytes,
    fraction: totalBytes === undefined ? undefined : totalBytes ? loadedBytes / totalBytes : 1,
  };
}

/** Reports a body's progress as it is read. */
export function withProgress(reply: Reply, report: (progress: Progress) => void): Reply {
  const { body, headers } = reply;
  if (!body) return reply;
  // `Content-Length` counts encoded bytes and we count decoded ones. CORS can hide that there is an encoding.
  const declared = getHeader(headers, 'content-encoding') ? Number.NaN : Number(getHeader(headers, 'content-length'));
  const total = body instanceof Uint8Array ? body.length : declared;
  let loaded = 0;
  return {
    ...reply,
    body: tapSource(toSource(body), (chunk) => {
      loaded += chunk?.length ?? 0;
      if (chunk) report(toProgress(loaded, loaded <= total ? total : undefined));
      else if (loaded !== total || !loaded) report(toProgress(loaded, loaded));
    }),
  };
}

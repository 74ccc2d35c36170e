import { fetchError } from '../protocol/errors.js';
import { fromResponse, toRequestInit } from './conversions.js';
import type { Handler } from './stage.js';

/** Sends requests with the platform's own `fetch`. */
export function createFetchTransport(nativeFetch: typeof fetch): Handler {
  return async (request) => {
    const { signal } = request;
    // The message stays the platform's own, because libraries recognise a network failure by it.
    const toError = (error: unknown): unknown =>
      signal.aborted ? signal.reason : fetchError('NETWORK', (error as Error).message, error);
    try {
      const init = toRequestInit(request, signal);
      // Node's fetch cannot send bytes a second time after a 307, but it can send a Blob.
      if (request.body instanceof Uint8Array && !globalThis.location) init.body = new Blob([request.body]);
      return { ...fromResponse(await nativeFetch(request.url, init), toError), ownChunks: true };
    } catch (error) {
      throw toError(error);
    }
  };
}

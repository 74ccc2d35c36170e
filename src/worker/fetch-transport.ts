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
      return fromResponse(await nativeFetch(request.url, toRequestInit(request, signal)), toError);
    } catch (error) {
      throw toError(error);
    }
  };
}

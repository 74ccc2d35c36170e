import { pipeline, Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import type { ByteSource, Bytes } from '../../protocol/bytes.js';
import { fetchError } from '../../protocol/errors.js';
import { getHeader } from '../../protocol/headers.js';
import { noop, onAbort } from '../../protocol/timers.js';
import type { Answer } from './connection.js';

/** Each further coding multiplies what a small reply can unpack to. */
const MAX_CODINGS = 5;
const OUTPUT = { chunkSize: 64 * 1024 };

const DECODERS = new Map<string, (firstByte: number) => Transform>([
  ['gzip', () => createGunzip(OUTPUT)],
  ['x-gzip', () => createGunzip(OUTPUT)],
  ['br', () => createBrotliDecompress(OUTPUT)],
  // Some servers leave out the zlib wrapper, whose first byte names method 8.
  ['deflate', (firstByte) => ((firstByte & 0x0f) === 8 ? createInflate(OUTPUT) : createInflateRaw(OUTPUT))],
]);

/** The decoded body. A coding that we do not know leaves all of it as it came, as in `fetch`. */
export function responseBody({ headers, body }: Answer, signal: AbortSignal): ByteSource {
  const codings = (getHeader(headers, 'content-encoding') ?? '')
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((coding) => coding && coding !== 'identity');
  if (codings.length > MAX_CODINGS) body.destroy(new Error(`the reply has more than ${MAX_CODINGS} content codings`));
  const known = codings.length <= MAX_CODINGS && codings.every((coding) => DECODERS.has(coding));
  const chunks = (known ? codings : []).reduceRight<AsyncIterator<Buffer>>(decode, body[Symbol.asyncIterator]());

  let cancelled = false;
  const stopListening = onAbort(signal, () => body.destroy());
  const cancel = (): void => {
    cancelled = true;
    stopListening();
    body.destroy();
    chunks.return?.().catch(noop);
  };
  return {
    cancel,
    async read() {
      try {
        const { done, value } = await chunks.next();
        if (cancelled || signal.aborted) throw new Error('the body was cancelled');
        if (!done) return new Uint8Array(value.buffer, value.byteOffset, value.length) as Bytes;
        stopListening();
        return undefined;
      } catch (error) {
        cancel();
        throw signal.aborted ? signal.reason : fetchError('NETWORK', 'terminated', error);
      }
    },
  };
}

/** An empty body is passed as it is: servers label those with a coding too. */
async function* decode(encoded: AsyncIterator<Buffer>, coding: string): AsyncGenerator<Buffer> {
  const first = await encoded.next();
  if (first.done) return;
  async function* all(): AsyncGenerator<Buffer> {
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => encoded };
  }
  const decoder = DECODERS.get(coding)?.(first.value[0] ?? 0) as Transform;
  yield* pipeline(Readable.from(all(), { objectMode: false }), decoder, noop);
}

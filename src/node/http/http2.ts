import { type ClientHttp2Stream, connect, constants } from 'node:http2';
import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { codeOf } from '../../protocol/errors.js';
import { getHeader } from '../../protocol/headers.js';
import { noop } from '../../protocol/timers.js';
import { type Answer, type Connection, IDLE_MS, type Message, NotSentError, toHeaderList } from './connection.js';

const STREAM_WINDOW_BYTES = 1024 * 1024;
const SESSION_WINDOW_BYTES = 16 * 1024 * 1024;

/**
 * HTTP/2 by Node's own module. undici's holds a write back until every other stream has ended, fails streams in flight
 * on a graceful GOAWAY, and sends no body with a GET.
 */
export function speakHttp2(socket: Socket, origin: string): Connection {
  const session = connect(origin, {
    createConnection: () => socket,
    settings: { enablePush: false, initialWindowSize: STREAM_WINDOW_BYTES },
  });
  let streams = 0;
  let retired = false;
  const retire = (): void => {
    retired = true;
    if (!streams) session.destroy();
  };
  const idleTimer = setTimeout(() => streams || retire(), IDLE_MS).unref();
  session
    .on('error', noop)
    .once('connect', () => session.destroyed || session.setLocalWindowSize(SESSION_WINDOW_BYTES))
    .once('close', () => clearTimeout(idleTimer))
    .unref();

  return {
    get free() {
      return !retired && !session.closed && !session.destroyed;
    },
    async send(message) {
      const { method, target, host, headers, body, signal } = message;
      const stream = session.request(
        { ...Object.fromEntries(headers), ':method': method, ':path': target, ':authority': host },
        { endStream: !body, signal },
      );
      streams++;
      session.ref();
      stream.once('close', () => {
        // A silent connection may be a dead one, and a retry must not meet it again.
        if (codeOf(signal.reason) === 'TIMEOUT') retired = true;
        if (--streams) return;
        if (retired) return session.destroy();
        session.unref();
        idleTimer.refresh();
      });
      return exchange(stream, message);
    },
    retire,
  };
}

function exchange(stream: ClientHttp2Stream, { method, body: upload }: Message): Promise<Answer> {
  // Resets with CANCEL. `close` would first end the upload, which the server would then take for a whole one.
  const cancel = (cause: unknown): void =>
    void stream.destroy(Object.assign(new Error('the stream was cancelled', { cause }), { name: 'AbortError' }));

  return new Promise((resolve, reject) => {
    let expectedBytes = Number.NaN;
    let receivedBytes = 0;
    let whole = false;
    const body = new Readable({
      read: () => void stream.resume(),
      destroy(error, callback) {
        if (!stream.destroyed && !(whole && stream.writableEnded)) cancel(error);
        callback(error);
      },
    }).on('error', noop);
    const fail = (cause: Error): void => {
      const refused = stream.rstCode === constants.NGHTTP2_REFUSED_STREAM;
      reject(refused ? new NotSentError('the server refused the stream', { cause }) : cause);
      if (!whole) body.destroy(cause);
    };

    stream
      .once('response', (fields) => {
        const status = fields[':status'] as number;
        const headers = toHeaderList(fields);
        if (method !== 'HEAD' && status !== 304) expectedBytes = Number(getHeader(headers, 'content-length'));
        resolve({ status, statusText: '', headers, body });
      })
      .on('data', (chunk: Buffer) => {
        receivedBytes += chunk.length;
        if (!body.push(chunk)) stream.pause();
      })
      .once('end', () => {
        // Node also reports an end when the stream was reset or its connection was lost.
        whole = Number.isNaN(expectedBytes) ? !stream.rstCode : receivedBytes === expectedBytes;
        if (whole) body.push(null);
      })
      .on('error', fail)
      .once('close', () => fail(new Error(`the HTTP/2 stream closed early, with code ${stream.rstCode}`)));

    if (upload instanceof Uint8Array) stream.end(upload);
    else if (upload) pump(upload, stream).catch(cancel);
  });
}

async function pump(chunks: AsyncIterable<Uint8Array>, stream: ClientHttp2Stream): Promise<void> {
  for await (const chunk of chunks) {
    // A server that has answered may close the stream without reading the rest.
    if (!stream.writable) return;
    await new Promise((resolve) => stream.write(chunk, resolve));
  }
  stream.end();
}

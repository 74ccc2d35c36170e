import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { Client, type Dispatcher } from 'undici';
import { noop, onAbort } from '../../protocol/timers.js';
import { type Answer, type Connection, IDLE_MS, type Message, NotSentError, toHeaderList } from './connection.js';

/** What a browser accepts. Node's own 16 kB is too little for some real sites. */
const MAX_HEADER_BYTES = 256 * 1024;
const BUFFER_BYTES = 64 * 1024;

/** An undici client that speaks over this one socket, and never opens another. */
export function clientOver(socket: Socket): Client {
  let used = false;
  return new Client('http://localhost', {
    headersTimeout: 0,
    bodyTimeout: 0,
    maxHeaderSize: MAX_HEADER_BYTES,
    connect(_options, callback) {
      const usable = !used && !socket.destroyed;
      used = true;
      queueMicrotask(() =>
        usable ? callback(null, socket) : callback(new NotSentError('the connection closed'), null),
      );
    },
  });
}

export function speakHttp1(socket: Socket): Connection {
  let client: Client | undefined;
  let busy = false;
  let retired = false;
  // From its first request on, undici watches over the socket. Until then a server has nothing to say but goodbye.
  const drop = (): void => void socket.destroy();
  const unusedTimer = setTimeout(drop, IDLE_MS).unref();
  socket
    .unref()
    .on('data', drop)
    // A TLS alert after the handshake leaves the socket open, and undici would report only the close that follows.
    .once('error', (error) => socket.destroy(error))
    .once('close', () => clearTimeout(unusedTimer));

  function start(): Client {
    clearTimeout(unusedTimer);
    socket.off('data', drop).pause().ref();
    return clientOver(socket);
  }

  return {
    get free() {
      return !busy && !retired && !socket.destroyed;
    },
    send(message) {
      busy = true;
      client ??= start();
      return exchange(client, socket, message, () => {
        busy = false;
        if (retired) queueMicrotask(drop);
      });
    },
    retire() {
      retired = true;
      if (!busy) drop();
    },
  };
}

function exchange(client: Client, socket: Socket, message: Message, onDone: () => void): Promise<Answer> {
  const { method, target, host, headers, signal } = message;
  return new Promise((resolve, reject) => {
    let controller: Dispatcher.DispatchController | undefined;
    let done = false;
    let stopListening = noop;
    const finish = (): void => {
      done = true;
      stopListening();
      onDone();
    };
    const body = new Readable({
      highWaterMark: BUFFER_BYTES,
      read() {
        if (!done) controller?.resume();
      },
      destroy(error, callback) {
        if (!done) {
          const reason = error ?? new Error('the request was given up');
          socket.destroy();
          controller?.abort(reason);
          reject(reason);
          finish();
        }
        callback(error);
      },
    }).on('error', noop);
    stopListening = onAbort(signal, () => body.destroy(new Error('the request was aborted')));

    client.dispatch(
      { method, path: target, headers: ['host', host, ...headers.flat()], body: message.body as never },
      {
        onRequestStart(started) {
          controller = started;
          if (done) started.abort(new Error('the request was given up'));
        },
        onResponseStart(_controller, status, fields, statusText = '') {
          if (status >= 200) resolve({ status, statusText, headers: toHeaderList(fields), body });
        },
        onResponseData(running, chunk) {
          if (!body.push(chunk)) running.pause();
        },
        onResponseEnd() {
          finish();
          body.push(null);
        },
        onResponseError: (_controller, error) => void body.destroy(error),
      },
    );
  });
}

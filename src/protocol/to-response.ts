import type { ByteSource, Bytes } from './bytes.js';
import { FROM_NETWORK, isSource, type Reply, type ResponseInfo } from './exchange.js';

const infos = /* @__PURE__ */ new WeakMap<Response, ResponseInfo>();
let abandoned: FinalizationRegistry<ByteSource> | undefined;

/**
 * Tells where a response came from. Any response that quayfetch did not make reads as from the network.
 *
 * @example
 * if (responseInfo(await client.fetch('/notes')).stale) showOfflineHint();
 */
export function responseInfo(response: Response): ResponseInfo {
  return infos.get(response) ?? { ...FROM_NETWORK };
}

export function toResponse({ body, status, statusText, headers, url, redirected, type, info }: Reply): Response {
  const fields: PropertyDescriptorMap = {
    url: { value: url },
    redirected: { value: redirected },
    type: { value: type },
  };
  const content = isSource(body) ? toStream(body, fields) : body;
  let response: Response;
  try {
    response = new Response(content, { status, statusText, headers });
  } catch {
    // The constructor refuses what a server may send and fetch passes on, such as status 999 or 0.
    response = new Response(content, { status: 500, headers });
    Object.assign(fields, {
      status: { value: status },
      statusText: { value: statusText },
      ok: { value: status > 199 && status < 300 },
    });
  }
  const restore = (target: Response): Response => {
    infos.set(target, info);
    return Object.defineProperties(target, fields);
  };
  fields.clone = method(function () {
    return restore(Response.prototype.clone.call(this));
  });
  return restore(response);
}

/** Also adds body readers to `fields`, since Chromium's own replace a stream's error with a bare `TypeError`. */
function toStream(source: ByteSource, fields: PropertyDescriptorMap): ReadableStream<Bytes> {
  let failure: Promise<never> | undefined;
  // The source may lead back to the response, through a signal or a callback, and so must be let go of at the end.
  const release = (): unknown => abandoned?.unregister(source);
  const read = (): Promise<Bytes | undefined> =>
    source.read().catch((error) => {
      release();
      failure = Promise.reject(error);
      return failure;
    });
  for (const name of ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const) {
    const native: (() => Promise<unknown>) | undefined = Response.prototype[name];
    fields[name] = method(
      native &&
        function () {
          return native.call(this).catch((error) => failure ?? Promise.reject(error));
        },
    );
  }
  const stream = new ReadableStream(
    {
      // A byte stream allows BYOB readers, as the body of a native response does. Older Safari has none.
      type: (globalThis.ReadableByteStreamController && 'bytes') as 'bytes',
      async pull(controller) {
        let chunk = await read();
        while (chunk?.length === 0) chunk = await read();
        if (chunk) return controller.enqueue(chunk);
        release();
        controller.close();
        controller.byobRequest?.respond(0);
      },
      cancel() {
        release();
        source.cancel();
      },
    },
    { highWaterMark: 0 },
  );
  // A response that is dropped unread would hold its request open for as long as the page lives.
  abandoned ??= new FinalizationRegistry((dropped) => dropped.cancel());
  // The stream itself cannot be the target: Chromium may collect that object while it reads the stream behind it.
  abandoned.register(read, source, source);
  return stream;
}

function method(value: ((this: Response) => unknown) | undefined): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

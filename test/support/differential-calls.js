/** Calls to make with native fetch and with ours. Each gets the fetch to use and `{ origin, api, closed }`. */
export const CALLS = {
  'a relative URL': (f) => f('/echo?a=1&b=%20'),
  'an absolute URL': (f, { origin }) => f(`${origin}/echo`),
  'a URL object': (f, { origin }) => f(new URL('/echo', origin)),
  'a URL with a fragment': (f) => f('/echo?x#part'),
  'a URL that needs escaping': (f) => f('/echo/é ü?q=日本 語'),
  'a URL with dot segments': (f) => f('/x/../echo/./y'),
  'an object with toString': (f, { origin }) => f({ toString: () => `${origin}/echo` }),
  'a Request': (f, { origin }) => f(new Request(`${origin}/echo`, { headers: { 'x-a': '1' } })),
  'a Request with a body': (f, { origin }) => f(new Request(`${origin}/echo`, { method: 'POST', body: 'abc' })),
  'a Request with an empty body': (f, { origin }) => f(new Request(`${origin}/echo`, { method: 'POST', body: '' })),
  'a Request and an init over it': (f, { origin }) =>
    f(new Request(`${origin}/echo`, { method: 'POST', body: 'abc', headers: { 'x-a': '1' } }), { method: 'PUT' }),
  'a Request whose body is used': async (f, { origin }) => {
    const request = new Request(`${origin}/echo`, { method: 'POST', body: 'abc' });
    await request.text();
    return f(request);
  },
  'a Request, which is used up': async (f, { origin }) => {
    const request = new Request(`${origin}/echo`, { method: 'POST', body: 'abc' });
    await (await f(request)).text();
    return request.bodyUsed;
  },
  'a null init': (f) => f('/echo', null),
  'an init with unknown fields': (f) => f('/echo', { next: { revalidate: 1 } }),
  'an init with inherited fields': (f) => f('/echo', Object.create({ method: 'POST', body: 'abc' })),
  'a lower-case method': (f) => f('/echo', { method: 'post' }),
  HEAD: (f) => f('/echo', { method: 'HEAD' }),
  DELETE: (f) => f('/echo', { method: 'DELETE' }),
  PATCH: (f) => f('/echo', { method: 'PATCH', body: 'x' }),
  OPTIONS: (f) => f('/echo', { method: 'OPTIONS' }),
  'a custom method': (f) => f('/echo', { method: 'PROPFIND', body: '<a/>' }),
  'a forbidden method': (f) => f('/echo', { method: 'TRACE' }),
  'a POST with no body': (f) => f('/echo', { method: 'POST' }),
  'a string body': (f) => f('/echo', { method: 'POST', body: 'héllo \ud800 🎉' }),
  'an empty string body': (f) => f('/echo', { method: 'POST', body: '' }),
  'an object as the body': (f) => f('/echo', { method: 'POST', body: { a: 1 } }),
  'an ArrayBuffer body': (f) => f('/echo', { method: 'POST', body: new Uint8Array([0, 255, 13, 10]).buffer }),
  'a view as the body': (f) => f('/echo', { method: 'POST', body: new Uint8Array([1, 2, 3, 4, 5]).subarray(1, 3) }),
  'a DataView body': (f) => f('/echo', { method: 'POST', body: new DataView(new Uint8Array([9, 8, 7]).buffer, 1) }),
  'a body that is changed after the call': (f) => {
    const body = new Uint8Array([1, 2, 3]);
    const response = f('/echo', { method: 'POST', body });
    body.fill(0);
    return response;
  },
  'a Blob body': (f) => f('/echo', { method: 'POST', body: new Blob(['a', 'b'], { type: 'text/x-thing' }) }),
  'a Blob with no type': (f) => f('/echo', { method: 'POST', body: new Blob(['ab']) }),
  'a File body': (f) => f('/echo', { method: 'PUT', body: new File(['ab'], 'a.txt', { type: 'text/plain' }) }),
  'a URLSearchParams body': (f) => f('/echo', { method: 'POST', body: new URLSearchParams({ a: 'b c', é: '&' }) }),
  'a FormData body': (f) => {
    const body = new FormData();
    body.append('a"\n', 'one\ntwo');
    body.append('file', new File([new Uint8Array([0, 13, 10, 255])], 'é.bin'));
    return f('/echo', { method: 'POST', body });
  },
  'an empty FormData body': (f) => f('/echo', { method: 'POST', body: new FormData() }),
  'a FormData body that changes after the call': (f) => {
    const body = new FormData();
    body.append('é\r', new Blob(['a\nb'], { type: 'text/plain' }), 'a"\\\n.txt');
    const sending = f('/echo', { method: 'POST', body });
    body.append('late', '1');
    return sending;
  },
  'a stream body': (f) => f('/echo', { method: 'POST', body: new Blob(['abc']).stream(), duplex: 'half' }),
  'a stream body with no duplex': (f) => f('/echo', { method: 'POST', body: new Blob(['abc']).stream() }),
  'a body on a HEAD': (f) => f('/echo', { method: 'HEAD', body: 'x' }),
  'a content type of its own': (f) => f('/echo', { method: 'POST', body: '{}', headers: { 'Content-Type': 'a/b' } }),
  'repeated headers': (f) =>
    f('/echo', {
      headers: [
        ['x-a', '1'],
        ['X-A', '2'],
        ['x-b', ''],
      ],
    }),
  'a Headers object': (f) => f('/echo', { headers: new Headers({ accept: 'a/b', 'accept-language': 'nl' }) }),
  'an Authorization header': (f) => f('/echo', { headers: { authorization: 'Bearer x' } }),
  'a header with a line break': (f) => f('/echo', { headers: { 'x-a': 'a\r\nx-b: c' } }),
  'a Range header': (f) => f('/echo', { headers: { range: 'bytes=0-1' } }),
  'a conditional header': (f) => f('/status/304', { headers: { 'if-none-match': '"1"' } }),
  'an invalid URL': (f) => f('http://'),
  'a URL with a password': (f, { origin }) => f(`${origin.replace('//', '//a:b@')}/echo`),
  'an invalid option': (f) => f('/echo', { redirect: 'sideways' }),
  'a priority': (f) => f('/echo', { priority: 'low' }),
  'status 201 with a text of its own': (f) => f('/status/201'),
  'status 204': (f) => f('/status/204'),
  'status 205': (f) => f('/status/205'),
  'status 404': (f) => f('/status/404'),
  'status 500': (f) => f('/status/500'),
  'status 999': (f) => f('/status/999'),
  'a gzipped reply': (f) => f('/gzip'),
  'a large reply': (f) => f('/large'),
  'a 301 after a POST': (f) => f('/redirect/301', { method: 'POST', body: 'abc' }),
  'a 302': (f) => f('/redirect/302'),
  'a 303 after a PUT': (f) => f('/redirect/303', { method: 'PUT', body: 'abc' }),
  'a 307 after a POST': (f) => f('/redirect/307', { method: 'POST', body: 'abc' }),
  'a 308 after a POST of a Blob': (f) => f('/redirect/308', { method: 'POST', body: new Blob(['abc']) }),
  'a redirect to another origin': (f, { api }) =>
    f(`/redirect/302?to=${api}/echo`, { headers: { authorization: 'x' } }),
  'redirect: manual': (f) => f('/redirect/302', { redirect: 'manual' }),
  'redirect: error': (f) => f('/redirect/302', { redirect: 'error' }),
  'a matching integrity': (f) => f('/fixed', { integrity: 'sha256-ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=' }),
  'a wrong integrity': (f) => f('/fixed', { integrity: 'sha256-AAAAv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=' }),
  'a referrer': (f, { origin }) => f('/echo', { referrer: `${origin}/from/here` }),
  'no referrer': (f) => f('/echo', { referrer: '' }),
  'a referrer policy': (f, { origin }) => f('/echo', { referrer: `${origin}/from/here`, referrerPolicy: 'origin' }),
  'another origin': (f, { api }) => f(`${api}/echo`),
  'another origin, with a preflight': (f, { api }) =>
    f(`${api}/echo`, { method: 'PUT', headers: { 'x-a': '1' }, body: 'a' }),
  keepalive: (f) => f('/echo', { method: 'POST', body: 'abc', keepalive: true }),
  'a data: URL': (f) => f('data:text/x-a;base64,YWJj'),
  'a blob: URL': async (f) => {
    const response = await f(URL.createObjectURL(new Blob(['abc'], { type: 'text/x-a' })));
    return [response.status, response.url.slice(0, 5), response.headers.get('content-type'), await response.text()];
  },
  'an unknown scheme': (f) => f('gopher://127.0.0.1/'),
  'a refused connection': (f, { closed }) => f(`${closed}/echo`),
  'a body that is cut': (f) =>
    f('/cut')
      .then((response) => response.text())
      .catch(({ name }) => /TypeError|AbortError/.test(name)),
  'a signal that is already aborted': (f) => f('/echo', { signal: AbortSignal.abort('my reason') }),
  'the signal of a Request': (f, { origin }) => f(new Request(`${origin}/echo`, { signal: AbortSignal.abort() })),
  'a body read twice': async (f) => {
    const response = await f('/fixed');
    await response.text();
    return response.text();
  },
  'a body read as a Blob': async (f) => (await (await f('/fixed')).blob()).type,
  'a body read as a form': async (f) => [...(await (await f('/form')).formData())],
  'a body read with a BYOB reader': async (f) => {
    const reader = (await f('/large')).body.getReader({ mode: 'byob' });
    const { value } = await reader.read(new Uint8Array(1));
    await reader.cancel();
    return [...value];
  },
};

/** These need a page. */
export const BROWSER_CALLS = {
  'a URL relative to the page': (f) => f('../echo'),
  'an empty URL': (f) => f('').then(({ url }) => url),
  'a URL after pushState': (f) => {
    history.pushState(null, '', '/echo/deep/page?secret#part');
    return f('sibling').finally(() => history.replaceState(null, '', '/page/start'));
  },
  'a URL under a base tag': (f) => {
    const base = Object.assign(document.createElement('base'), { href: '/echo/base/' });
    document.head.append(base);
    return f('a').finally(() => base.remove());
  },
  'a body on a GET': (f) => f('/echo', { body: 'x' }),
  'forbidden headers': (f) => f('/echo', { headers: { cookie: 'a=b', host: 'x', 'sec-x': '1' } }),
  'credentials: omit': (f) => f('/echo', { credentials: 'omit' }),
  'credentials: include, to another origin': (f, { api }) => f(`${api}/echo`, { credentials: 'include' }),
  'a reply that sets a cookie': async (f) => {
    await (await f('/set-cookie')).text();
    const cookies = document.cookie;
    await (await f('/set-cookie?expire')).text();
    return cookies;
  },
  'no referrer by policy': (f) => f('/echo', { referrerPolicy: 'no-referrer' }),
  'the whole referrer to another origin': (f, { api }) => f(`${api}/echo`, { referrerPolicy: 'unsafe-url' }),
  'an opaque reply': (f, { api }) => f(`${api}/echo`, { mode: 'no-cors' }),
  'no-cors on its own origin': (f) => f('/echo', { mode: 'no-cors' }),
  'no-cors, redirected to another origin': (f, { api }) => f(`/redirect/302?to=${api}/echo`, { mode: 'no-cors' }),
  'same-origin, to another origin': (f, { api }) => f(`${api}/echo`, { mode: 'same-origin' }),
  'an origin that refuses CORS': (f, { origin }) => f(`${origin.replace('127.0.0.1', 'localhost')}/echo`),
  'mode: navigate': (f) => f('/echo', { mode: 'navigate' }),
  'only-if-cached with no mode': (f) => f('/echo', { cache: 'only-if-cached' }),
  'a keepalive body that is too large': (f) =>
    f('/echo', { method: 'POST', body: new Uint8Array(70_000), keepalive: true }),
  'a reply put in the Cache API': async (f) => {
    const cache = await caches.open('differential');
    await cache.put('/k', await f('/large'));
    return (await (await cache.match('/k')).text()).length;
  },
  'a reply given to WebAssembly': async (f) => typeof (await WebAssembly.compileStreaming(f('/empty.wasm'))),
};

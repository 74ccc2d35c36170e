/** Strict consumers of each entry. Each expected error shows that a type has not decayed to `any`. */

const CONFIG = `
  import { defineConfig } from 'quayfetch';
  import { oauth1 } from 'quayfetch/oauth1';
  const resources = ['https://api.example.com/'];
  const config = defineConfig({
    routes: [{ match: '/api/', cacheLoad: 'prefer-cache', intercept: true }],
    middleware: [(request, next) => next(request)],
    auth: {
      main: { type: 'oauth2', issuer: 'https://id.example.com', clientId: 'app', resources },
      photos: oauth1({ resources, consumerKey: 'key', consumerSecret: 'secret' }),
    },
  });
  // @ts-expect-error
  defineConfig({ routes: [{ match: '/', cacheLoad: 'sometimes' }] });
  // @ts-expect-error
  oauth1({});`;

const CALLS = `
  export const dropIn: typeof fetch = client.fetch;
  const response: Response = await client.fetch(new URL('https://a.example'), { method: 'PUT', body: 'a', retry: 2 });
  await client.get('/notes', { cache: 'no-store', priority: 'low' });
  export const fromCache: boolean = responseInfo(response).fromCache;
  export const notes: string[] = await client.post('/notes', { json: {}, offline: 'queue' }).json<string[]>();
  export const state: string = (await client.auth('main').status()).state;
  // @ts-expect-error
  await client.fetch(1);
  // @ts-expect-error
  await client.fetch('/', { credentials: 'some' });
  // @ts-expect-error
  export const size: string = await client.cache.size();`;

export const CONSUMERS = {
  page: {
    lib: ['ES2022', 'DOM'],
    types: [],
    code: `import { createClient, responseInfo } from 'quayfetch'; ${CONFIG}
      const client = createClient({ worker: '/sw.js', config }); ${CALLS}
      // @ts-expect-error
      createClient({ worker: '/sw.js' });`,
  },
  worker: {
    lib: ['ES2022', 'WebWorker'],
    types: [],
    code: `import { serve } from 'quayfetch/worker'; ${CONFIG}
      serve(config);
      // @ts-expect-error
      serve({ cache: true });`,
  },
  node: {
    lib: ['ES2022'],
    types: ['node'],
    code: `import { createClient, responseInfo } from 'quayfetch/node'; ${CONFIG}
      const client = createClient({ baseUrl: 'https://api.example.com', config }); ${CALLS}`,
  },
  vite: {
    lib: ['ESNext'],
    types: ['node'],
    code: `import { quayfetch } from 'quayfetch/vite';
      import { defineConfig } from 'vite';
      export default defineConfig({ plugins: [quayfetch({ precache: { exclude: [/a/] } })] });
      // @ts-expect-error
      quayfetch({ precache: 'yes' });`,
  },
};

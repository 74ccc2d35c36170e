import { defineConfig } from 'quayfetch';

/** Low, so that a queue soon forms. */
export const PER_ORIGIN = 3;

export default defineConfig({
  concurrency: { perOrigin: PER_ORIGIN },
  // Small, so that eviction soon shows.
  cache: { maxBytes: 1024 * 1024 },
  routes: [
    { match: '/api/notes/', offline: 'queue', invalidates: [{ url: '/api/notes' }] },
    // Plain <img> elements, through the worker's fetch event.
    { match: `${DEMO.media}/pictures/`, intercept: true, cacheLoad: 'prefer-cache' },
  ],
  auth: {
    main: {
      type: 'oauth2',
      issuer: DEMO.issuer,
      clientId: DEMO.clientId,
      scope: 'openid profile offline_access api',
      redirectUri: '/',
      resources: ['/api/'],
    },
  },
});

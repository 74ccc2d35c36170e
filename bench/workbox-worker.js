import { ExpirationPlugin } from 'workbox-expiration';
import { registerRoute } from 'workbox-routing';
import { CacheFirst } from 'workbox-strategies';

const plugins = location.search ? [new ExpirationPlugin({ maxEntries: 5_000, maxAgeSeconds: 86_400 })] : [];
registerRoute(({ url }) => url.pathname.startsWith('/data/'), new CacheFirst({ cacheName: 'data', plugins }));
addEventListener('activate', (event) => event.waitUntil(clients.claim()));

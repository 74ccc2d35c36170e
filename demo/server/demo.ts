import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, createServer, type InlineConfig, type PreviewServer, preview, type ViteDevServer } from 'vite';
import { createApi } from './api.js';
import { startMedia } from './media.js';
import { type LocalProvider, startProvider } from './provider.js';

export interface DemoOptions {
  /** The app's. The provider and the media server take the next two. With 0, all three take any that is free. */
  port: number;
  /** Runs Vite's dev server. Otherwise the app is built, and so precached. */
  dev?: boolean;
}

export interface Demo {
  url: string;
  provider: LocalProvider;
  close(): Promise<void>;
}

/** Starts the provider, the media server, and Vite with the notes API, all on loopback. */
export async function startDemo({ port, dev }: DemoOptions): Promise<Demo> {
  const closers: (() => Promise<void>)[] = [];
  async function close(): Promise<void> {
    for (const closer of closers.splice(0).reverse()) await closer();
  }

  try {
    const provider = await startProvider({
      port: port && port + 1,
      redirectUris: ['http://127.0.0.1/', 'http://localhost/'],
      // Short, so that a refresh soon shows.
      accessTokenSeconds: 60,
    });
    closers.push(provider.close);
    const media = await startMedia(port && port + 2);
    closers.push(media.close);
    const outDir = await mkdtemp(join(tmpdir(), 'quayfetch-demo-'));
    closers.push(() => rm(outDir, { recursive: true, force: true }));

    const api = createApi(provider);
    const mountApi = ({ middlewares }: ViteDevServer | PreviewServer): void => {
      middlewares.use((request, response, next) =>
        request.url?.startsWith('/api/') ? api(request, response) : next(),
      );
    };
    const address = { host: '127.0.0.1', port, strictPort: true };
    const config: InlineConfig = {
      root: fileURLToPath(new URL('../..', import.meta.url)),
      logLevel: 'warn',
      define: { DEMO: JSON.stringify({ issuer: provider.issuer, clientId: provider.clientId, media: media.origin }) },
      plugins: [{ name: 'demo-api', configureServer: mountApi, configurePreviewServer: mountApi }],
      build: { outDir, emptyOutDir: true },
      server: address,
      preview: address,
    };
    if (!dev) await build({ ...config, logLevel: 'error' });
    const vite = dev ? await createServer(config) : await preview(config);
    closers.push(() => vite.close());
    if ('listen' in vite) await vite.listen();
    return { url: vite.resolvedUrls?.local[0] as string, provider, close };
  } catch (error) {
    await close();
    throw error;
  }
}

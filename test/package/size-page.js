import { createClient, defineConfig, responseInfo } from '../../src/index.js';

globalThis.app = { client: createClient({ worker: '/sw.js', config: defineConfig({}) }), responseInfo };

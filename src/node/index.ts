import { buildClient, type Client, type ClientDefaults } from '../client/client.js';
import { type Connector, createLink } from '../client/link.js';
import { type Config, defineConfig } from '../protocol/config.js';
import { randomId } from '../protocol/random-id.js';
import { createEngine } from '../worker/engine.js';
import { createFetchTransport } from '../worker/fetch-transport.js';
import { connectEngine } from '../worker/hosts/in-process.js';
import { createMemoryHost } from '../worker/hosts/memory-host.js';

export * from '../index.js';

export function createClient({ config = {}, ...defaults }: ClientDefaults & { config?: Config } = {}): Client {
  const clientId = randomId();
  const engine = createEngine(defineConfig(config), createMemoryHost(createFetchTransport(fetch)));
  const connector: Connector = async ({ receive }) => connectEngine(engine, clientId, receive);
  const core = {
    link: createLink(connector),
    clientId,
    nativeFetch: fetch,
    ownTransport: true,
    mayNeedAuth: () => true,
  };
  return buildClient(core, { connector }, false, defaults);
}

import { parseArgs } from 'node:util';
import { startDemo } from './demo.js';

const USAGE = 'Usage: npm run demo -- [--dev] [--port <number>]';

try {
  // A port of its own, since the worker stays with its origin and would answer for the next app there.
  const { values } = parseArgs({ options: { dev: { type: 'boolean' }, port: { type: 'string', default: '4747' } } });
  const port = Number(values.port);
  if (!/^\d+$/.test(values.port) || port > 65533)
    throw new Error(`--port is ${values.port}, but must be from 0 to 65533`);
  const demo = await startDemo({ port, dev: values.dev });
  console.log(
    `\n  The demo is at ${demo.url}\n  Its identity provider is at ${demo.provider.issuer}\n\n  Ctrl+C stops it.\n`,
  );
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => demo.close().then(() => process.exit()));
} catch (error) {
  console.error(`The demo did not start: ${(error as Error).message}\n${USAGE}`);
  process.exitCode = 1;
}

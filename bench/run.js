// npm run bench [-- name ...]. QUAYFETCH_BROWSERS picks the browsers, ROUNDS the rounds and BYTES one body size.
import { cpus } from 'node:os';
import { launchBrowser } from '../test/support/browser.js';
import { coldStart, hits, secondDoor } from './hits.js';
import { download, network, queue } from './network.js';
import { compression, scale } from './storage.js';

const BENCHMARKS = { hits, secondDoor, coldStart, network, download, queue, scale, compression };
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) throw new Error(`Unknown benchmark ${unknown}; known are ${Object.keys(BENCHMARKS).join(', ')}`);

for (const browserName of (process.env.QUAYFETCH_BROWSERS ?? 'chromium,firefox').split(',')) {
  for (const name of names) {
    const browser = await launchBrowser(browserName);
    console.log(`\n== ${name}: ${browser.version} on ${cpus().length} × ${cpus()[0].model}; medians (quartiles)`);
    await BENCHMARKS[name](browser).finally(browser.close);
  }
}

import { writeFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { register } from 'tsx/esm/api';
import { judge } from './judge.js';
import { report } from './report.js';
import { SABOTAGE } from './sabotage.js';

const USAGE = `npm run soak -- [options]
  --seed N          default: a random one
  --operations N    default: 10000, at least 500
  --stops N         how often the worker is stopped; default: once in 100 operations
  --browser NAME    chromium (default), firefox or webkit
  --sabotage CHECK  plants a bug, and succeeds if that check catches it: ${Object.keys(SABOTAGE).join(', ')}
  --record FILE     writes every call and request as JSON`;

function readOptions() {
  const names = ['seed', 'operations', 'stops', 'browser', 'sabotage', 'record'];
  const { values } = parseArgs({ options: Object.fromEntries(names.map((name) => [name, { type: 'string' }])) });
  const whole = (name, least, fallback) => {
    const value = Number(values[name] ?? fallback);
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new Error(`--${name} is ${values[name]}, but must be a whole number from ${least} up`);
  };
  const { browser: browserName = 'chromium', sabotage, record: file } = values;
  if (!['chromium', 'firefox', 'webkit'].includes(browserName)) throw new Error(`--browser cannot be ${browserName}`);
  if (sabotage !== undefined && !Object.hasOwn(SABOTAGE, sabotage)) throw new Error(`--sabotage cannot be ${sabotage}`);
  const operations = whole('operations', 500, 10_000);
  const seed = whole('seed', 0, Math.floor(Math.random() * 1e6));
  return { seed, operations, stops: whole('stops', 1, Math.ceil(operations / 100)), browserName, sabotage, file };
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}

// The provider is written in TypeScript.
register();
const { runSoak } = await import('./soak.js');
console.log(`seed ${options.seed}: ${options.operations} operations in ${options.browserName}`);
const onProgress = (fault, settled) => fault === 'measure' && console.log(`${settled} done`);
const record = await runSoak({ ...options, onProgress });
if (options.file) await writeFile(options.file, JSON.stringify(record));
const verdict = judge(record);
console.log(['', ...report(record, verdict)].join('\n'));
const passed = options.sabotage ? verdict[options.sabotage].length : !Object.values(verdict).flat().length;
process.exitCode = passed ? 0 : 1;

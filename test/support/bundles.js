import { fileURLToPath } from 'node:url';
import { build } from 'vite';

/** Bundles a module in memory. Resolves to a map from file name to code, in which the entry is `index.js`. */
export async function bundle(entry, { format = 'es', minify = false, define } = {}) {
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'error',
    publicDir: false,
    base: './',
    define: { 'process.env.NODE_ENV': '"production"', ...define },
    build: {
      write: false,
      minify,
      // As a library, so that Vite adds no code of its own.
      lib: { entry: entry instanceof URL ? fileURLToPath(entry) : entry, formats: [format], name: 'quayfetch' },
      rolldownOptions: {
        preserveEntrySignatures: 'allow-extension',
        output: { entryFileNames: 'index.js', chunkFileNames: '[name]-[hash].js', minify, comments: false },
      },
    },
  });
  return new Map(output.map(({ fileName, code }) => [fileName, code]));
}

/** A value as source text, functions and regular expressions included. A function cannot use its closure. */
export function toSource(value) {
  if (Array.isArray(value)) return `[${value.map(toSource)}]`;
  if (value && typeof value === 'object' && (value.constructor ?? Object) === Object) {
    return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${toSource(item)}`)}}`;
  }
  return typeof value === 'string' ? JSON.stringify(value).replaceAll('</', '<\\/') : String(value);
}

/** Stands for an expression in `toSource`, such as ``code`quayfetch.oauth1({})` ``. Values in it become source too. */
export function code(parts, ...values) {
  return Object.assign(Object.create({ toString: () => String.raw(parts, ...values.map(toSource)) }), {
    constructor: code,
  });
}

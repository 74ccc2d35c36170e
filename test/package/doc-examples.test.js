import { exec } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const FOLDER = '.tmp/examples';

/** What an example may take as given. */
const GIVEN = {
  'globals.d.ts': `declare const client: import('quayfetch').Client;\ndeclare const config: import('quayfetch').Config;`,
  'quayfetch.config.ts': 'export default config;',
  'tsconfig.json': JSON.stringify({
    extends: '../../tsconfig.json',
    include: ['.', '../../src/**/*.d.ts'],
    compilerOptions: {
      module: 'Preserve',
      moduleResolution: 'Bundler',
      allowImportingTsExtensions: true,
      types: ['node', 'vite/client'],
      paths: { quayfetch: ['../../src/index.ts'], 'quayfetch/*': ['../../src/*/index.ts'] },
    },
  }),
};

test('the examples in the README and the docs type-check', { timeout: 180_000 }, async () => {
  const examples = PAGES.flatMap((page) => {
    const text = readFileSync(page, 'utf8');
    return [...text.matchAll(/^```ts\n([\s\S]*?)^```/gm)].map(({ 1: code, index }) => [
      `${basename(page, '.md')}-line-${text.slice(0, index).split('\n').length}.ts`,
      `${code}\nexport {};`,
    ]);
  });
  expect(examples.length).toBeGreaterThan(20);
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  for (const [name, text] of [...Object.entries(GIVEN), ...examples]) writeFileSync(join(FOLDER, name), text);
  const errors = await new Promise((resolve) =>
    exec(`npx tsc -p ${FOLDER}`, (error, output) => resolve(error && `${output}${error}`)),
  );
  expect(errors).toBeNull();
});

test('every link between the pages leads somewhere', () => {
  const anchors = (page) =>
    [...readFileSync(page, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(target) || (anchor && !anchors(target).includes(anchor));
      })
      .map(([link]) => `${page} ${link}`),
  );
  expect(broken).toEqual([]);
});

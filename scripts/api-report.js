// Writes a report of each entry's public interface to api/. With --check, fails if one differs from what is there.
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const BUILT = '.tmp/api';
execSync(`npx tsc -p tsconfig.build.json --emitDeclarationOnly --outDir ${BUILT}`, { stdio: 'inherit' });

const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports)
  .filter(([, file]) => file.endsWith('.js'))
  .map(([name, file]) => [name.slice(2) || 'quayfetch', resolve(file.replace('./dist', BUILT).replace(/js$/, 'd.ts'))]);
const files = entries.map(([, file]) => file);
const compilerOptions = { module: 'NodeNext', target: 'ES2022', strict: true, skipLibCheck: true, types: ['node'] };

let compilerState;
for (const [name, file] of entries) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve(),
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: name,
        reportFolder: resolve('api'),
        reportTempFolder: resolve(BUILT),
      },
      messages: { extractorMessageReporting: { default: { logLevel: 'none' } } },
    },
  });
  compilerState ??= CompilerState.create(config, { additionalEntryPoints: files });
  const checking = process.argv.includes('--check');
  const { apiReportChanged } = Extractor.invoke(config, {
    compilerState,
    localBuild: !checking,
    messageCallback: (message) => Object.assign(message, { handled: true }),
  });
  if (checking && apiReportChanged) {
    console.error(`The interface no longer matches api/${name}.api.md. If that is meant, run: npm run api`);
    process.exitCode = 1;
  }
}

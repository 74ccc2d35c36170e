export { getResults, runTests } from 'http-cache-tests/client/runner.mjs';
export { default as suites } from 'http-cache-tests/tests/index.mjs';

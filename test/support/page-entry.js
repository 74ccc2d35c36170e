import * as main from '../../src/index.js';
import * as oauth1 from '../../src/oauth1/index.js';
import { createScope, describeError } from './scope.js';

globalThis.quayfetch = { ...main, ...oauth1 };

export function boot(options, create) {
  const scope = createScope(globalThis.quayfetch, location.origin, options.config);
  scope.unhandled = [];
  addEventListener('unhandledrejection', ({ reason }) => scope.unhandled.push(describeError(reason)));
  if (create) scope.client = main.createClient(options);
  globalThis.scope = scope;
  globalThis.describeError = describeError;
}

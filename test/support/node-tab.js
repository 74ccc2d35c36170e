import * as node from '../../src/node/index.js';
import * as oauth1 from '../../src/oauth1/index.js';
import { toSource } from './bundles.js';
import { createScope } from './scope.js';

const quayfetch = { ...node, ...oauth1 };
const revive = (value) => new Function('quayfetch', `return ${toSource(value)}`)(quayfetch);

/** A client in this process that is used as a tab is. Each one has an engine of its own. */
export function openNodeTab(origin, { config = {}, options, create = true }) {
  const scope = createScope(quayfetch, origin, revive(config));
  if (create) scope.client = node.createClient({ baseUrl: `${origin}/`, config: scope.config, ...revive(options) });
  return {
    run: async (task, argument) =>
      JSON.parse(JSON.stringify({ value: await revive(task)(scope, revive(argument)) })).value,
    close: () => scope.client?.close(),
  };
}

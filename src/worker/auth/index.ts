import { refuse } from '../../protocol/checks.js';
import { AuthError, QuayfetchError } from '../../protocol/errors.js';
import type { WireRequest } from '../../protocol/exchange.js';
import { getHeader } from '../../protocol/headers.js';
import type { Context, Method, Stage } from '../stage.js';
import type { Authenticator } from './authenticator.js';
import { createCredentials } from './credentials.js';
import { matchResources } from './resources.js';

export interface Auth {
  /** The entry under `auth` whose credentials a request gets, if any. */
  providerFor(request: WireRequest): string | undefined;
  account(provider: string): Promise<string>;
  stage: Stage;
  methods: Record<string, Method>;
}

export function createAuth(
  context: Context,
  removeAccount: (provider: string, account: string) => Promise<void>,
): Auth {
  const providers = Object.entries(context.config.auth ?? {}).map(([name, config]) => {
    const covers = matchResources(config.resources, context.host.origin);
    const removeCached = (account: string): Promise<void> => removeAccount(name, account);
    return {
      name,
      covers,
      authenticator: createCredentials(config as never, { ...context, name, covers, removeCached }),
    };
  });

  function named(name: string): Authenticator {
    const found = providers.find((provider) => provider.name === name);
    return (
      found?.authenticator ??
      refuse('the auth name', name, `one of: ${providers.map((provider) => provider.name).join(', ')}`)
    );
  }

  return {
    providerFor({ url, headers }) {
      if (getHeader(headers, 'authorization') !== undefined) return undefined;
      return providers.find(({ covers }) => covers(url))?.name;
    },
    account: (provider) => named(provider).account(),
    async stage(request, next) {
      const { provider, account } = request.identity;
      if (provider === undefined) return next(request);
      const authenticator = named(provider);
      const current = await authenticator.account();
      if (account && current !== account) {
        const code = current ? 'IDENTITY_CHANGED' : 'SIGNED_OUT';
        throw new AuthError(code, `quayfetch: the user who asked for ${request.url} is no longer signed in`);
      }
      const reply = await authenticator.send(request, next);
      // A reply that was fetched for someone who signed in meanwhile must not be stored as anonymous.
      return current === account && (await authenticator.account()) === account
        ? reply
        : { ...reply, unstorable: true };
    },
    methods: {
      auth(call, name: string, action: string, ...args: never[]) {
        const { actions } = named(name);
        if (!Object.hasOwn(actions, action))
          throw new QuayfetchError('UNSUPPORTED', `quayfetch: auth.${name} has no ${action}`);
        return actions[action]?.(call, ...args);
      },
    },
  };
}

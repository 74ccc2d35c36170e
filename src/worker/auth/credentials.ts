import type { CredentialsConfig } from '../../protocol/credentials.js';
import { QuayfetchError } from '../../protocol/errors.js';
import type { AuthContext, Authenticator } from './authenticator.js';

export function createCredentials(config: CredentialsConfig, _context: AuthContext): Authenticator {
  throw new QuayfetchError('UNSUPPORTED', `quayfetch: auth type ${config.type} is not supported`);
}

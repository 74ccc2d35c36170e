import type { Link } from './link.js';

/** The part of `client.auth(name)` that is for the types other than OAuth 2. */
export type CredentialsHandle = object;

export function createCredentialsHandle(_link: Link, _name: string): CredentialsHandle {
  return {};
}

import type { AuthStatus } from '../protocol/auth.js';
import type { Link } from './link.js';

export interface AuthHandle {
  status(): Promise<AuthStatus>;
  signOut(): Promise<void>;
}

export function createAuthHandle(link: Link, name: string): AuthHandle {
  return { status: () => link.call('auth', [name, 'status']), signOut: () => link.call('auth', [name, 'signOut']) };
}

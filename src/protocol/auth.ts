import type { CredentialsConfig, CredentialsErrorCode } from './credentials.js';

export type AuthErrorCode = 'SIGNED_OUT' | 'IDENTITY_CHANGED' | CredentialsErrorCode;

export interface OAuth2Config {
  type: 'oauth2';
  /** The URLs that get these credentials, matched on origin and whole path segments. */
  resources: string[];
}

export type AuthConfig = OAuth2Config | CredentialsConfig;

export interface AuthStatus {
  state: 'signed-out' | 'pending' | 'signed-in' | 'refreshing';
}

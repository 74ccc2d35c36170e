export type CredentialsErrorCode = never;

export type CredentialsConfig = { type: 'bearer'; resources: string[] };

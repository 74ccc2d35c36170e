/// <reference types="vite/client" />

/** Where the demo's other servers are. `startDemo` defines it. */
declare const DEMO: { issuer: string; clientId: string; media: string };

/** Failures of the things that a browser handles for itself. */
export type NodeErrorCode = never;

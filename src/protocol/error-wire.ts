import { AuthError, QuayfetchError, TimeoutError } from './errors.js';

/** Structured cloning drops an error's class and fields, so errors cross a port in this form. */
export interface WireError {
  name: string;
  message: string;
  fields: Record<string, unknown>;
  cause?: WireError;
}

export function encodeError(error: unknown, depth = 0): WireError {
  if (!(error instanceof Error)) return { name: 'Error', message: String(error), fields: {} };
  return {
    name: error.name,
    message: error.message,
    fields: Object.fromEntries(
      Object.entries(error).filter(([, value]) => /^(string|number|boolean)$/.test(typeof value)),
    ),
    cause: error.cause !== undefined && depth < 4 ? encodeError(error.cause, depth + 1) : undefined,
  };
}

export function decodeError({ name, message, fields, cause }: WireError): Error {
  const classes: Record<string, unknown> = { TypeError, RangeError, QuayfetchError, TimeoutError, AuthError };
  // Built by Error's constructor, since the constructors of the classes take different arguments.
  const error = Reflect.construct(
    Error,
    [message, { cause: cause && decodeError(cause) }],
    (classes[name] ?? Error) as ErrorConstructor,
  );
  return Object.assign(error, fields, { name });
}

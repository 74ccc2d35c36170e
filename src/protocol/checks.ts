import { fetchError } from './errors.js';

/** Throws if a value is not allowed. `name` is the option's path, for the message. */
export type Check = (value: unknown, name: string) => void;

export function refuse(name: string, value: unknown, allowed: string): never {
  const shown =
    typeof value === 'string'
      ? JSON.stringify(value)
      : Object(value) === value
        ? Array.isArray(value)
          ? 'an array'
          : `a value of type ${typeof value}`
        : String(value);
  throw fetchError('INVALID_OPTION', `quayfetch: ${name} is ${shown}, but must be ${allowed}`);
}

export function rule(allowed: string, test: (value: never) => unknown): Check {
  return (value, name) => {
    if (!test(value as never)) refuse(name, value, allowed);
  };
}

export const text: Check = /* @__PURE__ */ rule('a string', (value) => typeof value === 'string');
export const flag: Check = /* @__PURE__ */ rule('true or false', (value) => typeof value === 'boolean');
export const callback: Check = /* @__PURE__ */ rule('a function', (value) => typeof value === 'function');
export const amount: Check = /* @__PURE__ */ rule(
  'a number from 0 up',
  (value) => typeof value === 'number' && value >= 0,
);
export const count: Check = /* @__PURE__ */ rule(
  'a whole number from 1 up',
  (value: number) => value >= 1 && Math.floor(value) === value,
);

export function oneOf(...values: unknown[]): Check {
  return rule(`one of ${values.join(', ')}`, (value) => values.includes(value));
}

export function listOf(check: Check): Check {
  return (value, name) => {
    if (!Array.isArray(value)) refuse(name, value, 'an array');
    for (const [index, item] of value.entries()) check(item, `${name}[${index}]`);
  };
}

/** An object with any keys. `check` also gets the key. */
export function mapOf(check: (value: unknown, name: string, key: string) => void): Check {
  return (value, name) => {
    if (!value || typeof value !== 'object' || Array.isArray(value)) refuse(name, value, 'an object');
    for (const [key, item] of Object.entries(value)) if (item !== undefined) check(item, `${name}.${key}`, key);
  };
}

/** An object with these fields and no others. */
export function shape(fields: Record<string, Check>, required: string[] = []): Check {
  const each = mapOf((item, name, key) => {
    if (!Object.hasOwn(fields, key)) {
      throw fetchError(
        'INVALID_OPTION',
        `quayfetch: ${name} is unknown; allowed are ${Object.keys(fields).join(', ')}`,
      );
    }
    fields[key]?.(item, name);
  });
  return (value, name) => {
    each(value, name);
    for (const key of required) fields[key]?.((value as Record<string, unknown>)[key], `${name}.${key}`);
  };
}

/** An object for `objectCheck`, or else a plain value for `plainCheck`. */
export function objectOr(objectCheck: Check, plainCheck: Check): Check {
  return (value, name) => (typeof value === 'object' ? objectCheck : plainCheck)(value, name);
}

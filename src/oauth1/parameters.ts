/** A name and a value, both percent-encoded as RFC 5849 §3.6 says. */
export type Pair = [name: string, value: string];

function encodeByte(byte: number): string {
  const character = String.fromCharCode(byte);
  return /[\w.~-]/.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
}

export function encode(text: string): string {
  return Array.from(new TextEncoder().encode(text), encodeByte).join('');
}

export function toPairs(parameters: Record<string, string>): Pair[] {
  return Object.entries(parameters).map(([name, value]) => [encode(name), encode(value)]);
}

/** Reads a query or a form (§3.4.1.3.1). It goes byte by byte, since an escape need not be UTF-8. */
export function parseForm(form: string | Uint8Array): Pair[] {
  const bytes = typeof form === 'string' ? new TextEncoder().encode(form) : form;
  const recode = (part: string): string =>
    part.replace(/%([\da-f]{2})|[^\w.~-]/gi, (found, hex?: string) =>
      encodeByte(hex ? Number.parseInt(hex, 16) : found === '+' ? 32 : found.charCodeAt(0)),
    );
  return Array.from(bytes, (byte) => String.fromCharCode(byte))
    .join('')
    .split('&')
    .filter(Boolean)
    .map((field) => {
      const [name = '', ...value] = field.split('=');
      return [recode(name), recode(value.join('='))];
    });
}

function joinPairs(pairs: Pair[]): string {
  return pairs.map((pair) => pair.join('=')).join('&');
}

/** Adds to a URL's query, and leaves what is there in its exact form. */
export function withQuery(url: string, pairs: Pair[]): string {
  const extended = new URL(url);
  extended.search = [extended.search.slice(1), joinPairs(pairs)].filter(Boolean).join('&');
  return extended.href;
}

/** The signature base string (§3.4.1). */
export function baseStringOf(method: string, { origin, pathname, search }: URL, pairs: Pair[]): string {
  const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
  const sorted = [...parseForm(search.slice(1)), ...pairs]
    .filter(([name]) => name !== 'oauth_signature')
    .sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]));
  return [method.toUpperCase(), origin + pathname, joinPairs(sorted)].map(encode).join('&');
}

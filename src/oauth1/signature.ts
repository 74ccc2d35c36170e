import { fetchError, QuayfetchError } from '../protocol/errors.js';

const RSA = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-1' };
/** In DER: version 0 and the algorithm rsaEncryption, with which a PKCS #8 key starts (RFC 5208 §5). */
const PKCS8_START = [2, 1, 0, 48, 13, 6, 9, 42, 134, 72, 134, 247, 13, 1, 1, 1, 5, 0];

function subtle(): SubtleCrypto {
  if (crypto.subtle) return crypto.subtle;
  throw new QuayfetchError('UNSUPPORTED', 'quayfetch: OAuth 1 signs with WebCrypto, which needs a secure context');
}

async function signWith(key: CryptoKey, text: string): Promise<string> {
  const signature = await subtle().sign(key.algorithm.name, key, new TextEncoder().encode(text));
  return btoa(String.fromCharCode(...new Uint8Array(signature)));
}

/** RFC 5849 §3.4.2. */
export async function signHmac(secrets: string, text: string): Promise<string> {
  const bytes = new TextEncoder().encode(secrets);
  return signWith(await subtle().importKey('raw', bytes, { name: 'HMAC', hash: 'SHA-1' }, false, ['sign']), text);
}

/** RFC 5849 §3.4.3. */
export async function signRsa(privateKey: string | CryptoKey, text: string): Promise<string> {
  return signWith(typeof privateKey === 'string' ? await importPem(privateKey) : privateKey, text);
}

export function isRsaKey(key: unknown): boolean {
  if (typeof key === 'string') return /-----BEGIN (RSA )?PRIVATE KEY-----[\s\w+/=]+-----END/.test(key);
  const { type, algorithm } = Object(key) as { type?: string; algorithm?: RsaHashedKeyAlgorithm };
  return type === 'private' && algorithm?.name === RSA.name && algorithm.hash.name === RSA.hash;
}

async function importPem(pem: string): Promise<CryptoKey> {
  const importer = subtle();
  try {
    const [, pkcs1, base64 = ''] = /BEGIN (RSA )?PRIVATE KEY-----([^-]+)/.exec(pem) ?? [];
    const der = Array.from(atob(base64), (character) => character.charCodeAt(0));
    // WebCrypto reads only PKCS #8, which is a wrapper around the older form.
    const element = (tag: number, content: number[]): number[] => [
      tag,
      130,
      content.length >> 8,
      content.length & 255,
      ...content,
    ];
    const pkcs8 = pkcs1 ? element(48, [...PKCS8_START, ...element(4, der)]) : der;
    return await importer.importKey('pkcs8', new Uint8Array(pkcs8), RSA, false, ['sign']);
  } catch (error) {
    throw fetchError('INVALID_OPTION', 'quayfetch: privateKey cannot be read as an RSA key', error);
  }
}

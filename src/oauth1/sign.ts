import { type Check, mapOf, oneOf, refuse, rule, shape, text } from '../protocol/checks.js';
import { fetchError } from '../protocol/errors.js';
import { randomId } from '../protocol/random-id.js';
import { resolveUrl } from '../protocol/urls.js';
import { baseStringOf, encode, parseForm, toPairs } from './parameters.js';
import { isRsaKey, signHmac, signRsa } from './signature.js';

/** Who the app is to the provider. */
export interface Consumer {
  /** @example 'dpf43f3p2l4k3l03' */
  consumerKey: string;
  /**
   * Needed for HMAC-SHA1 and PLAINTEXT. In a browser it is public.
   * @example process.env.CONSUMER_SECRET
   */
  consumerSecret?: string;
  /**
   * Needed for RSA-SHA1: unencrypted PEM (PKCS #8 or PKCS #1), or a key for RSASSA-PKCS1-v1_5 with SHA-1.
   * @example await readFile('consumer.pem', 'ascii')
   */
  privateKey?: string | Parameters<typeof crypto.subtle.sign>[1];
  /** @default 'RSA-SHA1' with a `privateKey`, and else 'HMAC-SHA1' */
  signatureMethod?: 'HMAC-SHA1' | 'RSA-SHA1' | 'PLAINTEXT';
  /**
   * Named in the `Authorization` header, and not signed.
   * @example 'Photos'
   */
  realm?: string;
}

export interface OAuth1Request {
  /** Any verb. @default 'GET' */
  method?: string;
  /** Absolute. Its query is signed. */
  url: string | URL;
  /**
   * The body, if it is `application/x-www-form-urlencoded`. No other kind is signed.
   * @example new URLSearchParams({ status: 'Hello' })
   */
  form?: string | URLSearchParams | Uint8Array;
}

export interface SigningOptions extends Consumer {
  /** @default none, as for a two-legged request */
  token?: string;
  /** @default '' */
  tokenSecret?: string;
  /**
   * Further protocol parameters. They replace the generated ones, and null leaves one out.
   * @default a random `oauth_nonce`, the present `oauth_timestamp`, and `oauth_version` 1.0
   * @example { oauth_callback: 'oob', oauth_version: null }
   */
  parameters?: Record<string, string | null>;
}

export interface OAuth1Signature {
  /** The value for the `Authorization` header. */
  authorization: string;
  /** The same parameters, `oauth_signature` included, for a query or a form. Not encoded. */
  parameters: Record<string, string>;
  /** What was signed, to compare with what a provider expected. */
  baseString: string;
}

/** The message never shows the value. */
export function secretCheck(allowed: string, test: (value: unknown) => boolean): Check {
  return (value, name) => {
    if (!test(value)) throw fetchError('INVALID_OPTION', `quayfetch: ${name} must be ${allowed}`);
  };
}

export const secretText: Check = /* @__PURE__ */ secretCheck('a string', (value) => typeof value === 'string');

function methodOf({ signatureMethod, privateKey }: Consumer): string {
  return signatureMethod ?? (privateKey ? 'RSA-SHA1' : 'HMAC-SHA1');
}

/** Checks the fields of `Consumer`, and the `others` beside them. */
export function checkConsumer(options: Consumer, name: string, others: Record<string, Check>): void {
  const needed = methodOf(Object(options)) === 'RSA-SHA1' ? 'privateKey' : 'consumerSecret';
  const fields = {
    consumerKey: text,
    consumerSecret: secretText,
    privateKey: secretCheck('an unencrypted RSA key as PEM, or a CryptoKey for RSASSA-PKCS1-v1_5 with SHA-1', isRsaKey),
    signatureMethod: oneOf('HMAC-SHA1', 'RSA-SHA1', 'PLAINTEXT'),
    realm: rule('printable ASCII', (realm) => typeof realm === 'string' && /^[ -~]*$/.test(realm)),
  };
  shape({ ...fields, ...others }, ['consumerKey', needed])(options, name);
}

/**
 * Signs one request (RFC 5849 §3), and sends nothing.
 *
 * @example
 * const { authorization } = await sign({ url }, { consumerKey, consumerSecret, token, tokenSecret });
 * await fetch(url, { headers: { authorization } });
 */
export async function sign(request: OAuth1Request, options: SigningOptions): Promise<OAuth1Signature> {
  const form = rule(
    'a string, URLSearchParams or bytes',
    (value: unknown) => typeof value === 'string' || value instanceof URLSearchParams || value instanceof Uint8Array,
  );
  const url: Check = (value, name) =>
    /^https?:/.test(resolveUrl(value as string, undefined, name)) || refuse(name, value, 'an http or https URL');
  shape({ method: text, url, form }, ['url'])(request, 'request');
  const parameters = mapOf((value, name) => value === null || text(value, name));
  checkConsumer(options, 'options', { token: secretText, tokenSecret: secretText, parameters });
  return signChecked(request, options);
}

export async function signChecked(
  { method = 'GET', url, form = '' }: OAuth1Request,
  options: SigningOptions,
): Promise<OAuth1Signature> {
  const { consumerSecret = '', tokenSecret = '', privateKey = '', realm } = options;
  const signatureMethod = methodOf(options);
  const wanted = {
    oauth_consumer_key: options.consumerKey,
    oauth_token: options.token,
    oauth_signature_method: signatureMethod,
    oauth_timestamp: String(Math.floor(Date.now() / 1000)),
    // Servers that are built on oauthlib take 20 to 30 characters.
    oauth_nonce: randomId().slice(0, 30),
    oauth_version: '1.0',
    ...options.parameters,
  };
  const parameters = Object.fromEntries(Object.entries(wanted).filter(([, value]) => value != null)) as Record<
    string,
    string
  >;
  const body = parseForm(form instanceof URLSearchParams ? String(form) : form);
  const baseString = baseStringOf(method, new URL(url), [...body, ...toPairs(parameters)]);
  const secrets = `${encode(consumerSecret)}&${encode(tokenSecret)}`;
  if (signatureMethod === 'PLAINTEXT') parameters.oauth_signature = secrets;
  else if (signatureMethod === 'RSA-SHA1') parameters.oauth_signature = await signRsa(privateKey, baseString);
  else parameters.oauth_signature = await signHmac(secrets, baseString);

  const fields = toPairs(parameters);
  if (realm !== undefined) fields.unshift(['realm', realm.replace(/["\\]/g, '\\$&')]);
  const authorization = `OAuth ${fields.map(([name, value]) => `${name}="${value}"`).join(', ')}`;
  return { authorization, parameters, baseString };
}

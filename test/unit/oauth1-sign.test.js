import { generateKeyPairSync } from 'node:crypto';
import fc from 'fast-check';
import reference from 'oauth-sign';
import { expect, test } from 'vitest';
import { sign } from '../../src/oauth1/index.js';

const photos = { consumerKey: 'dpf43f3p2l4k3l03', consumerSecret: 'kd94hf93k423kf44', realm: 'Photos' };
const at = (oauth_timestamp, oauth_nonce, more) => ({ oauth_timestamp, oauth_nonce, oauth_version: null, ...more });

test.each([
  [
    '74KNZJeDHnMBp0EMJ9ZHt/XKycU=',
    { method: 'POST', url: 'https://photos.example.net/initiate' },
    { parameters: at('137131200', 'wIjqoS', { oauth_callback: 'http://printer.example.com/ready' }) },
  ],
  [
    'gKgrFCywp7rO0OXSjdot/IHF7IU=',
    { method: 'POST', url: 'https://photos.example.net/token' },
    {
      token: 'hh5s93j4hdidpola',
      tokenSecret: 'hdhd0244k9j7ao03',
      parameters: at('137131201', 'walatlh', { oauth_verifier: 'hfdp7dh39dks9884' }),
    },
  ],
  [
    'MdpQcU8iPSUjWoN/UDMsK2sui9I=',
    { url: 'http://photos.example.net/photos?file=vacation.jpg&size=original' },
    { token: 'nnch734d00sl2jdk', tokenSecret: 'pfkkdhi9sl3r4s00', parameters: at('137131202', 'chapoH') },
  ],
])('RFC 5849 §1.2 gives %s', async (signature, request, options) => {
  const { authorization } = await sign(request, { ...photos, ...options });
  expect(authorization).toMatch(/^OAuth realm="Photos", oauth_consumer_key="dpf43f3p2l4k3l03", /);
  expect(authorization).toContain(`oauth_signature="${encodeURIComponent(signature)}"`);
});

test('the example of RFC 5849 §3.4.1, with the signature of erratum 2550', async () => {
  const { baseString, parameters } = await sign(
    { method: 'POST', url: 'http://example.com/request?b5=%3D%253D&a3=a&c%40=&a2=r%20b', form: 'c2&a3=2+q' },
    {
      consumerKey: '9djdj82h48djs9d2',
      consumerSecret: 'j49sk3j29djd',
      token: 'kkk9d7dh3k39sjv7',
      tokenSecret: 'dh893hdasih9',
      parameters: at('137131201', '7d8f3e4a'),
    },
  );
  expect(baseString).toBe(
    'POST&http%3A%2F%2Fexample.com%2Frequest&a2%3Dr%2520b%26a3%3D2%2520q%26a3%3Da%26b5%3D%253D%25253D%26c%2540%3D%26c2%3D%26oauth_consumer_key%3D9djdj82h48djs9d2%26oauth_nonce%3D7d8f3e4a%26oauth_signature_method%3DHMAC-SHA1%26oauth_timestamp%3D137131201%26oauth_token%3Dkkk9d7dh3k39sjv7',
  );
  expect(parameters.oauth_signature).toBe('r6/TJjbCOr97/+UU0NsvSne7s5g=');
});

test.each([
  ['HTTP://EXAMPLE.COM:80/r%20v/X?id=123#top', 'http://example.com/r%20v/X', 'id=123'],
  ['https://www.example.net:8080/?q=%e9&r=100%', 'https://www.example.net:8080/', 'q=%E9&r=100%25'],
])('%s is normalised, and its bytes are kept', async (url, base, query) => {
  const parts = (await sign({ url }, photos)).baseString.split('&').map(decodeURIComponent);
  expect(parts[1]).toBe(base);
  expect(parts[2].split('&').filter((pair) => !pair.startsWith('oauth_'))).toEqual(query.split('&'));
});

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const pem = (type) => privateKey.export({ type, format: 'pem' });

test('every method agrees with oauth-sign on any verb, query, form and secrets', async () => {
  const der = privateKey.export({ type: 'pkcs8', format: 'der' });
  const key = await crypto.subtle.importKey('pkcs8', der, { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-1' }, false, [
    'sign',
  ]);
  const word = fc.oneof(fc.string(), fc.string({ unit: 'grapheme' }), fc.constantFrom('a', 'a1', 'a-'));
  const pairs = fc.array(fc.tuple(word, word), { maxLength: 4 });
  const given = fc.record({
    method: fc.constantFrom('GET', 'post', 'PROPFIND'),
    signatureMethod: fc.constantFrom('HMAC-SHA1', 'RSA-SHA1', 'PLAINTEXT'),
    privateKey: fc.constantFrom(pem('pkcs1'), pem('pkcs8'), key),
    consumerSecret: word,
    tokenSecret: word,
    token: word,
  });
  await fc.assert(
    fc.asyncProperty(given, pairs, pairs, async ({ method, ...options }, query, form) => {
      const base = 'https://example.com/a%20b';
      const request = { method, url: `${base}?${new URLSearchParams(query)}`, form: new URLSearchParams(form) };
      const { oauth_signature, ...protocol } = (await sign(request, { consumerKey: 'k', ...options })).parameters;
      const all = Object.create(null);
      for (const [name, value] of [...query, ...form, ...Object.entries(protocol)])
        all[name] = [...(all[name] ?? []), value];
      const secret = options.signatureMethod === 'RSA-SHA1' ? pem('pkcs8') : options.consumerSecret;
      expect(oauth_signature).toBe(
        reference.sign(options.signatureMethod, method, base, all, secret, options.tokenSecret),
      );
    }),
    { seed: 5849, numRuns: 150 },
  );
});

test.each([
  ['options.consumerSecret', { consumerKey: 'k' }],
  ['options.consumerSecret', { consumerKey: 'k', consumerSecret: 987654 }],
  ['options.privateKey', { consumerKey: 'k', privateKey: '987654' }],
  ['privateKey cannot be read', { consumerKey: 'k', privateKey: '-----BEGIN PRIVATE KEY-----\n98765400\n-----END' }],
  ['options.signatureMethod', { ...photos, signatureMethod: 'MD5' }],
  ['options.realm', { ...photos, realm: 'a\r\nb' }],
  ['request.url', photos, '/relative'],
])('a wrong %s is named, and no secret is shown', async (name, options, url = 'https://example.com/') => {
  const error = await sign({ url }, options).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining(name) });
  expect(error.message).not.toContain('987654');
});

// Signs in to the running demo by device code, and prints the notes. A second run needs no sign-in.
import { parseArgs } from 'node:util';
import { createClient, responseInfo } from 'quayfetch/node';
import type { Note } from './note.js';

const USAGE = 'Usage: npm run demo:cli -- [--url <address of the demo>] [--directory <folder>] [--sign-out]';

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      url: { type: 'string', default: 'http://127.0.0.1:4747/' },
      directory: { type: 'string', default: '.tmp/demo-cli' },
      'sign-out': { type: 'boolean' },
    },
  });
  const baseUrl = new URL('/api/', values.url).href;
  const common = { baseUrl, directory: values.directory, staleIfError: true };

  // The demo's provider has no fixed address, so its API says where it is.
  const anonymous = createClient(common);
  const provider = await anonymous.get('provider').json<{ issuer: string; clientId: string }>();
  await anonymous.close();

  const client = createClient({
    ...common,
    config: {
      auth: { main: { type: 'oauth2', ...provider, scope: 'openid offline_access api', resources: [baseUrl] } },
    },
  });
  const auth = client.auth('main');
  try {
    if (values['sign-out']) return await auth.signOut();
    if ((await auth.status()).state !== 'signed-in') {
      await auth.signInWithDevice({
        onCode: ({ verificationUri, userCode }) => console.log(`Open ${verificationUri} and enter ${userCode}`),
      });
    }
    const response = await client.get('notes');
    for (const { text } of (await response.json()) as Note[]) console.log(`- ${text}`);
    console.log(`Source: ${responseInfo(response).source}`);
  } finally {
    await client.close();
  }
}

main().catch((error) => {
  console.error(`${error.message}\nIs \`npm run demo\` running?\n${USAGE}`);
  process.exitCode = 1;
});

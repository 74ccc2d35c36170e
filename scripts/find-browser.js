import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { getInstalledBrowsers } from '@puppeteer/browsers';

export const DOWNLOADS = join(homedir(), '.cache', 'quayfetch-browsers');

const PROGRAMS = {
  chromium: [
    'chromium',
    'chromium-browser',
    'google-chrome',
    'google-chrome-stable',
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
  ],
  firefox: ['firefox-esr', 'firefox', '/Applications/Firefox.app/Contents/MacOS/firefox'],
  webkit: ['WebKitWebDriver'],
};

/** The program for a browser: from its setting (such as QUAYFETCH_CHROMIUM), from PATH, or from an earlier download. */
export async function findBrowser(name) {
  if (!PROGRAMS[name]) throw new Error(`Unknown browser ${name}; known are ${Object.keys(PROGRAMS).join(', ')}`);
  const setting = `QUAYFETCH_${name.toUpperCase()}`;
  const given = process.env[setting];
  if (given && !existsSync(given)) throw new Error(`${setting} is ${given}, but there is no such file`);
  const folders = process.env.PATH.split(delimiter);
  const candidates = PROGRAMS[name].flatMap((program) =>
    /[/\\]/.test(program) ? [program] : folders.map((folder) => join(folder, program)),
  );
  const downloaded = (await getInstalledBrowsers({ cacheDir: DOWNLOADS })).find(
    ({ browser }) => browser === (name === 'chromium' ? 'chrome' : name),
  );
  return given ?? candidates.find(existsSync) ?? downloaded?.executablePath;
}

import { setTimeout as sleep } from 'node:timers/promises';
import { startContender } from './contenders.js';
import { compare, SIZES, urlsOf } from './rounds.js';

const BASELINE = 'native fetch';

async function withBoth(browser, measure) {
  const both = {
    [BASELINE]: await startContender(browser, 'native'),
    quayfetch: await startContender(browser, 'quayfetch'),
  };
  await measure(
    (task) =>
      Object.fromEntries(Object.entries(both).map(([name, contender]) => [name, (round) => task(contender, round)])),
    both,
  );
  for (const contender of Object.values(both)) await contender.close();
}

/** Every URL is new, so each request is a miss. */
export const network = (browser) =>
  withBoth(browser, async (each) => {
    for (const [label, byteCount, count] of SIZES) {
      for (const [kind, atOnce] of [
        ['never', false],
        ['never', true],
        ['fresh', false],
      ]) {
        const urls = (round) => urlsOf(kind, byteCount, atOnce ? 200 : count, `${atOnce}-${round}-`);
        const title = `Request for ${label} that ${kind === 'never' ? 'is not' : 'is then'} stored, ${atOnce ? '200 at once' : 'singly'}, per read`;
        const time = (contender, round) => contender.time(urls(round), { atOnce, requests: urls(round).length });
        await compare(title, BASELINE, each(time), atOnce && count < 10 ? 3 : undefined);
      }
    }
  });

async function readGigabyte(scope, untilBytes) {
  const startMs = performance.now();
  if (!scope.reader) Object.assign(scope, { reader: (await scope.get('/gigabyte')).body.getReader(), readBytes: 0 });
  while (scope.readBytes < untilBytes) scope.readBytes += (await scope.reader.read()).value.length;
  if (untilBytes === 1e9 && (await scope.reader.read()).done) scope.reader = undefined;
  return [performance.now() - startMs, scope.readBytes];
}

export const download = (browser) =>
  withBoth(browser, async (each, both) => {
    const time = async ({ tab }) => {
      await tab.page?.bringToFront();
      return (await tab.run(readGigabyte, 1e9))[0];
    };
    await compare('Download of 1 GB', BASELINE, each(time), 5);
    // What the server has written and the reader has not read is in some buffer: the sockets', the browser's or ours.
    for (const [name, { tab, counter }] of Object.entries(both)) {
      let mostBytes = 0;
      for (const untilBytes of [1, 1e8, 5e8, 9e8]) {
        const [, readBytes] = await tab.run(readGigabyte, untilBytes);
        for (let before; before !== counter.sentBytes; await sleep(700)) before = counter.sentBytes;
        mostBytes = Math.max(mostBytes, counter.sentBytes - readBytes);
      }
      await tab.run(readGigabyte, 1e9);
      console.log(`  ${name} buffers at most ${Math.round(mostBytes / 1e6)} MB while its reader pauses`);
    }
  });

export async function queue(browser) {
  const ours = await startContender(browser, 'quayfetch');
  const time = (count) => (round) =>
    ours.time(urlsOf('never', 4_096, count, `${count}-${round}-`), { atOnce: true, requests: count });
  await compare('Queued requests of 4 KiB, per request', '1,000', { '1,000': time(1_000), '10,000': time(10_000) }, 3);
  await ours.close();
}

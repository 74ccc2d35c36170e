import { execFile } from 'node:child_process';
import { expect, test } from 'vitest';

test('the public interface is the one in api/', { timeout: 180_000 }, async () => {
  const failure = await new Promise((resolve) =>
    execFile(process.execPath, ['scripts/api-report.js', '--check'], resolve),
  );
  expect(failure?.message).toBeUndefined();
});

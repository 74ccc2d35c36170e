const quantile = (sorted, share) => {
  const at = (sorted.length - 1) * share;
  return sorted[Math.floor(at)] + (sorted[Math.ceil(at)] - sorted[Math.floor(at)]) * (at % 1);
};

/**
 * Runs each task once per round, starting with the next one each time, and prints each median with its quartiles and
 * its ratio to that of `baseline`. The first round warms up and is not counted.
 */
export async function compare(title, baseline, tasks, rounds = Number(process.env.ROUNDS ?? 9)) {
  const names = Object.keys(tasks);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      const value = await tasks[name](round);
      if (round) samples[name].push(value);
    }
  }
  const summary = (name) =>
    [0.5, 0.25, 0.75].map((share) =>
      quantile(
        samples[name].toSorted((a, b) => a - b),
        share,
      ),
    );
  console.log(`\n${title}`);
  for (const name of names) {
    const [median, low, high] = summary(name).map((value) => Number(value.toPrecision(3)));
    const ratio = summary(name)[0] / summary(baseline)[0];
    const relative =
      name === baseline
        ? ''
        : ratio < 1
          ? `${(1 / ratio).toFixed(2)} times as fast`
          : `${ratio.toFixed(2)} times as long`;
    console.log(`  ${name.padEnd(38)}${`${median} ms (${low}–${high})`.padEnd(30)}${relative}`);
  }
}

export const urlsOf = (kind, byteCount, count, prefix = '') =>
  Array.from({ length: count }, (_, index) => `/data/${kind}/${byteCount}/${prefix}${index}`);

/** A label, the bytes of a body, and how many are read singly in a round. */
export const SIZES = [
  ['4 KiB', 4_096, 200],
  ['100 KiB', 102_400, 50],
  ['5 MiB', 5_242_880, 3],
].filter(([, byteCount]) => !process.env.BYTES || byteCount === Number(process.env.BYTES));

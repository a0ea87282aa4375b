const long = import.meta.env.MODE === 'fuzz';

/**
 * fast-check's parameters. `npm test` makes `runs` seeded runs. `npm run fuzz` makes up to 200 times as many, for 10 s
 * at most, from a new seed. A failure prints its seed, and FUZZ_SEED repeats it.
 */
export function fuzzing(runs = 100) {
  if (!long) return { seed: 1, numRuns: runs };
  const seed = Number(process.env.FUZZ_SEED ?? Date.now() % 2 ** 31);
  return { seed, numRuns: runs * 200, interruptAfterTimeLimit: 10_000 };
}

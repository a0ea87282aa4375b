export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const round = (value) => (value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(3));

/** Prints a figure. A target that is missed makes the process exit 1. */
export function report(label, figure, target, met) {
  if (target && !met) process.exitCode = 1;
  console.log(`${label.padEnd(46)} ${figure}${target ? `  [${met ? 'meets' : 'MISSES'} ${target}]` : ''}`);
}

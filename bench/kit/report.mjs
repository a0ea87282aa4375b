export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const round = (value) =>
  value >= 100 || Number.isInteger(value) ? Math.round(value).toLocaleString('en') : value.toPrecision(3);

/** Prints a figure. A target that is missed makes the process exit 1. */
export function report(label, figure, target, met) {
  if (target && !met) process.exitCode = 1;
  console.log(`${label.padEnd(46)} ${figure}${target ? `  [${met ? 'meets' : 'MISSES'} ${target}]` : ''}`);
}

/** Prints a table in Markdown, as docs/performance.md has them. */
export function printTable(titles, rows) {
  const widths = titles.map((title, i) => Math.max(title.length, ...rows.map((row) => row[i].length)));
  const line = (cells) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  console.log(`${[titles, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n')}\n`);
}

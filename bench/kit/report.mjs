const REPORT_WIDTHS = [50, 40, 20];
let reporting = false;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const round = (value) =>
  value >= 100 || Number.isInteger(value) ? Math.round(value).toLocaleString('en') : value.toPrecision(3);

const line = (cells, widths) => `| ${cells.map((cell, i) => String(cell).padEnd(widths[i])).join(' | ')} |`;

/** Prints a table in Markdown, as docs/performance.md has them. */
export function printTable(titles, rows, widths = titles.map((_, i) => widthOf([titles, ...rows], i))) {
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(`\n${[titles, rule, ...rows].map((cells) => line(cells, widths)).join('\n')}`);
  reporting = false;
}

function widthOf(rows, column) {
  return Math.max(...rows.map((row) => row[column].length));
}

/** Prints a figure as the next row of a table. A target that is missed makes the process exit 1. */
export function report(label, figure, target, met) {
  if (!reporting) printTable(['Measure', 'Figure', 'Target'], [], REPORT_WIDTHS);
  reporting = true;
  if (target && !met) process.exitCode = 1;
  const verdict = target ? `${target}: ${met ? 'met' : 'MISSED'}` : '';
  console.log(line([label[0].toUpperCase() + label.slice(1), figure, verdict], REPORT_WIDTHS));
}

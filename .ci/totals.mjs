// Usage: totals.mjs FAILED_STEPS REPORT...  Adds up vitest's JSON reports, and fails unless all passed.
import fs from 'node:fs';

const [failedSteps, ...files] = process.argv.slice(2);
const reports = files.filter((file) => fs.existsSync(file)).map((file) => JSON.parse(fs.readFileSync(file, 'utf8')));
const total = (key) => reports.reduce((sum, report) => sum + report[key], 0);
const [passed, failed] = [total('numPassedTests'), total('numFailedTests') + Number(failedSteps)];

if (total('numPendingTests') > 0) console.log(`${total('numPendingTests')} skipped`);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 || passed === 0 ? 1 : 0;

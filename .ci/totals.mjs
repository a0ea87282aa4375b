// Usage: totals.mjs FAILED_STEPS REPORT...  Adds up vitest's JSON reports, and counts a skipped test as failed.
// Each failed test is named again here, since the end of a long log may be all that a reader gets.
import fs from 'node:fs';
import path from 'node:path';

const SHOWN_FAILURES = 8;
const SHOWN_CHARACTERS = 700;

const [failedSteps, ...files] = process.argv.slice(2);
const reports = files
  .filter((file) => fs.existsSync(file))
  .map((file) => ({ step: path.basename(file, '.json'), ...JSON.parse(fs.readFileSync(file, 'utf8')) }));

const failures = reports.flatMap(({ step, testResults }) =>
  testResults.flatMap(({ name, message, assertionResults }) => {
    const place = `${step}, ${path.relative('.', name)}`;
    const tests = assertionResults
      .filter(({ status }) => status !== 'passed')
      .map(({ fullName, status, failureMessages }) => `${place}: ${fullName}\n${failureMessages.join('\n') || status}`);
    return message ? [`${place}\n${message}`, ...tests] : tests;
  }),
);
for (const failure of failures.slice(0, SHOWN_FAILURES)) console.log(`failed: ${failure.slice(0, SHOWN_CHARACTERS)}\n`);

const total = (key) => reports.reduce((sum, report) => sum + report[key], 0);
const passed = total('numPassedTests');
const failed = total('numTotalTests') - passed + Number(failedSteps);

console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 || passed === 0 ? 1 : 0;

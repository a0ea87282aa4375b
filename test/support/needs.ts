import { TestRunner } from 'vitest';
import { findTool } from './tools.mjs';

const found = new Map();

/**
 * Call it inside a test, or in a function that a test calls. It returns the path of the first tool's program. Where
 * a tool is missing, the test is skipped with a note, or fails when REQUIRE_TEST_TOOLS is set, as it is in CI.
 */
export function needs(...names) {
  for (const name of names) if (!found.has(name)) found.set(name, findTool(name));
  const missing = names.filter((name) => !found.get(name));
  if (missing.length === 0) return found.get(names[0]);
  const note = `needs ${missing.join(' and ')}`;
  if (!process.env.REQUIRE_TEST_TOOLS) TestRunner.getCurrentTest()?.context.skip(note);
  throw new Error(`This test ${note}. On Debian, \`npm test\` installs what is missing.`);
}

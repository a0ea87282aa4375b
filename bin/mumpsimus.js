#!/usr/bin/env node
// This file keeps to syntax that old versions of Node can read, so that they get as far as the message.
import { createRequire } from 'node:module';

/** Reads the two forms that package.json uses: `^20.19.0` and `>=22.12.0`. */
function admits(range, version) {
  const [major, minor] = version.split('.').map(Number);
  const [leastMajor, leastMinor] = range.match(/\d+/g).map(Number);
  return major === leastMajor ? minor >= leastMinor : range.includes('>=') && major > leastMajor;
}

const { engines } = createRequire(import.meta.url)('../package.json');
const ranges = engines.node.split('||');
if (ranges.some((range) => admits(range, process.versions.node))) {
  import('../dist/bundle/main.js').then(({ main }) => main(process.argv.slice(2)));
} else {
  const needed = ranges.map((range) => {
    const [major, minor] = range.match(/\d+/g);
    return range.includes('>=') ? `${major}.${minor} or later` : `${major}.${minor} or a later ${major}.x`;
  });
  console.error(`mumpsimus: This is Node ${process.versions.node}. Install Node ${needed.reverse().join(', or ')}.`);
  process.exitCode = 1;
}

import fs from 'node:fs';
import path from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { createAtomic, writeAtomic } from '../../src/home/atomic.ts';
import { tempDir } from '../support/origins.ts';

afterEach(() => vi.restoreAllMocks());
const failing = (code) => () => {
  throw Object.assign(new Error(code), { code });
};

test('a replaced file has the new content and mode, and nothing is left beside it', () => {
  const file = path.join(tempDir(), 'file');
  writeAtomic(file, 'old');
  writeAtomic(file, 'new', 0o600);
  expect(fs.readFileSync(file, 'utf8')).toBe('new');
  expect(fs.statSync(file).mode & 0o777).toBe(0o600);
  expect(fs.readdirSync(path.dirname(file))).toEqual(['file']);
});

test('a write that fails leaves the old content', () => {
  const file = path.join(tempDir(), 'file');
  writeAtomic(file, 'old');
  vi.spyOn(fs, 'renameSync').mockImplementation(failing('ENOSPC'));
  expect(() => writeAtomic(file, 'new')).toThrow('ENOSPC');
  expect(fs.readFileSync(file, 'utf8')).toBe('old');
  expect(fs.readdirSync(path.dirname(file))).toEqual(['file']);
});

test.each(['with', 'without'])('%s hard links, a file that appears at the last moment is kept', (links) => {
  const file = path.join(tempDir(), 'file');
  if (links === 'without') vi.spyOn(fs, 'linkSync').mockImplementation(failing('EPERM'));
  expect(createAtomic(file, 'first')).toBe(true);
  vi.spyOn(fs, 'existsSync').mockReturnValueOnce(false);
  expect(createAtomic(file, 'second')).toBe(false);
  expect(fs.readFileSync(file, 'utf8')).toBe('first');
  expect(fs.readdirSync(path.dirname(file))).toEqual(['file']);
});

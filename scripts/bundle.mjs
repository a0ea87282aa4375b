// Joins the compiled command into a few files in dist/bundle, which is what the launcher runs. Node takes a quarter
// of the daemon's start to find and read some two hundred modules one by one.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'rolldown';

const OUTPUT = 'dist/bundle';
const WITH_MAPS = process.argv.includes('--maps');

/** Hands on the compiler's maps, so that the bundle's lead to the TypeScript source. */
const compilerMaps = {
  name: 'compiler-maps',
  load(file) {
    if (!fs.existsSync(`${file}.map`)) return null;
    return { code: fs.readFileSync(file, 'utf8'), map: fs.readFileSync(`${file}.map`, 'utf8') };
  },
};

/** A module finds its neighbours, such as the web logger's page, from the place that it was compiled to. */
const keepPlaces = {
  name: 'keep-places',
  transform(code, file) {
    const place = JSON.stringify(path.relative(OUTPUT, file).replaceAll(path.sep, '/'));
    // Only as an argument: the site compiler has the same words in its strings.
    return { code: code.replace(/import\.meta\.url(?=\))/g, `new URL(${place}, import.meta.url).href`), map: null };
  },
};

await build({
  input: 'dist/cli/main.js',
  platform: 'node',
  external: (name) => !name.startsWith('.') && !path.isAbsolute(name) && name !== 'dist/cli/main.js',
  plugins: [WITH_MAPS && compilerMaps, keepPlaces],
  // A helper is credited by its function's name.
  output: { dir: OUTPUT, cleanDir: true, keepNames: true, sourcemap: WITH_MAPS, chunkFileNames: '[name].js' },
});

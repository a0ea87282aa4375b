import { defineConfig } from 'vite';

export default defineConfig({
  build: {
    outDir: '../dist/web-logger',
    emptyOutDir: true,
    assetsInlineLimit: 0,
    modulePreload: false,
    // Older targets would have light-dark() rewritten into a form that the theme switch cannot reach.
    cssTarget: ['chrome123', 'firefox128', 'safari17.5'],
    license: { fileName: 'licenses.md' },
  },
});

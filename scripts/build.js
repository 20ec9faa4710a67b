// Builds dist/. Name steps to run only those: node scripts/build.js server console
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/**
 * These are many small modules, which would take a third of a proxy's start to load one by one. Nor can they wait for
 * the first request that needs them: Node remembers a failed import for good.
 */
const BUNDLED = ['yaml', 'zod', 'jose', 'openid-client', 'oauth4webapi'];
const FONTS = ['inter', 'jetbrains-mono'];
const SWAGGER_UI_FILES = ['swagger-ui-bundle.js', 'swagger-ui-standalone-preset.js', 'swagger-ui.css', 'LICENSE'];

const runTool = (script, ...args) =>
  execFileSync(process.execPath, [join('node_modules', script), ...args], { stdio: 'inherit' });

const workerEntries = () =>
  ['cli', 'control-plane', 'data-plane']
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
    .filter((file) => file.endsWith('.worker.ts'))
    .map((file) => ({ in: file, out: basename(file, '.ts') }));

const withoutZodLocales = {
  name: 'without-zod-locales',
  setup: (bundler) =>
    bundler.onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    })),
};

const steps = {
  // Everything lands directly in dist/, so any module finds workers and assets beside import.meta.url.
  async server() {
    mkdirSync('dist', { recursive: true });
    for (const file of readdirSync('dist')) if (/\.js(\.map)?$/.test(file)) rmSync(join('dist', file));
    await build({
      entryPoints: [
        { in: 'cli/main.ts', out: 'signalbox' },
        { in: 'shared/client/index.ts', out: 'client' },
        { in: 'data-plane/plugin.ts', out: 'plugin' },
        ...workerEntries(),
      ],
      outdir: 'dist',
      bundle: true,
      splitting: true,
      external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
      alias: { yaml: './node_modules/yaml/browser/index.js' }, // The same code as ES modules.
      plugins: [withoutZodLocales],
      format: 'esm',
      platform: 'node',
      target: 'node20',
      sourcemap: true,
      logLevel: 'warning',
    });
    for (const name of BUNDLED) {
      const license = readdirSync(`node_modules/${name}`).find((file) => file.startsWith('LICENSE'));
      cpSync(`node_modules/${name}/${license}`, `dist/${name}-license.txt`);
    }
    for (const file of SWAGGER_UI_FILES) {
      cpSync(join('node_modules/swagger-ui-dist', file), join('dist/swagger-ui', file));
    }
  },
  console() {
    runTool('vite/bin/vite.js', 'build', 'control-plane/console', '--logLevel', 'warn');
    for (const font of FONTS)
      cpSync(`node_modules/@fontsource-variable/${font}/LICENSE`, `dist/console/${font}-license.txt`);
  },
  types: () => runTool('typescript/bin/tsc', '-p', 'tsconfig.types.json'),
};

const asked = process.argv.slice(2);
if (asked.length === 0) rmSync('dist', { recursive: true, force: true });
for (const name of asked.length > 0 ? asked : Object.keys(steps)) await steps[name]();

// Installs the dependencies if they are missing, then compiles into dist/. It imports only Node's own
// modules at the top, so `npm start` and `npm test` work in a fresh clone.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync } from 'node:fs';

process.chdir(import.meta.dirname);

function run(command, args, shell = false) {
  // Standard output is left to the command that follows, which may be printing JSON.
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}

const compiler = 'node_modules/typescript/bin/tsc';
if (!existsSync(compiler)) {
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], process.platform === 'win32');
}

rmSync('dist', { recursive: true, force: true });
run(process.execPath, [compiler]);
chmodSync('dist/coordinator/cli/main.js', 0o755);

// The dashboard and the report are one page, which is served or saved with its script and style inside it.
const vite = await import('vite');
await vite.build({
  configFile: false,
  logLevel: 'error',
  build: {
    outDir: 'dist/page',
    target: 'es2022',
    reportCompressedSize: false,
    lib: {
      entry: 'coordinator/web/page/main.tsx',
      formats: ['iife'],
      name: 'page',
      fileName: () => 'page.js',
      cssFileName: 'page',
    },
  },
});

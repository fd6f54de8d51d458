// Installs the dependencies if they are missing, then compiles into dist/. It imports only Node's own
// modules at the top, so `npm start` and `npm test` work in a fresh clone.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, posix, relative } from 'node:path';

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

// Loading a hundred modules one by one would be most of a cluster's start-up, so each program that a run starts becomes
// one CommonJS file. Dependencies stay outside it, so they must load by `require`. Each module keeps its own
// `import.meta.url`, so that it still finds the files beside it.
const esbuild = await import('esbuild');
// Each of these is about a hundred files, which a process would otherwise read one by one.
for (const name of ['sucrase', 'yaml']) {
  await esbuild.build({ entryPoints: [name], outfile: `dist/${name}.cjs`, bundle: true, platform: 'node' });
}
for (const program of ['dist/coordinator/cli/main', 'dist/node/main', 'dist/node/workload/worker']) {
  const keepAddresses = ({ onLoad }) =>
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      const address = `require('node:path').join(__dirname, ${JSON.stringify(relative(dirname(program), path))})`;
      const url = `require('node:url').pathToFileURL(${address}).href`;
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url) };
    });
  const useBundledPackages = ({ onResolve }) =>
    onResolve({ filter: /^(sucrase|yaml)$/ }, ({ path }) => ({
      path: posix.relative(dirname(program), `dist/${path}.cjs`),
      external: true,
    }));
  await esbuild.build({
    entryPoints: [`${program}.js`],
    outfile: `${program}.cjs`,
    bundle: true,
    platform: 'node',
    packages: 'external',
    tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
    plugins: [
      { name: 'keep-addresses', setup: keepAddresses },
      { name: 'bundled-packages', setup: useBundledPackages },
    ],
  });
  rmSync(`${program}.js`);
}
chmodSync('dist/coordinator/cli/main.cjs', 0o755);

// The dashboard and the report are one page, which is served or saved with its script and style inside it.
await esbuild.build({
  entryPoints: { page: 'coordinator/web/page/main.tsx' },
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  target: 'es2022',
});

// The playground is one file too. Its worker and its sandboxed frame are programs of their own, which it holds as text.
const playground = 'coordinator/web/playground';
const { outputFiles } = await esbuild.build({
  entryPoints: {
    page: `${playground}/page/main.tsx`,
    frame: `${playground}/page/frame.ts`,
    worker: `${playground}/worker/main.ts`,
  },
  outdir: 'dist/page',
  write: false,
  bundle: true,
  minify: true,
  target: 'es2022',
});
const output = (name) => outputFiles.find(({ path }) => path.endsWith(name)).text;
const { gatherLibrary } = await import(`./dist/${playground}/build/gather-library.js`);
const { playgroundHtml } = await import(`./dist/${playground}/build/html.js`);
const { starter } = await import('./dist/coordinator/cli/templates/protocol.js');
const { threadStarter } = await import('./dist/coordinator/cli/templates/thread-starters.js');
const starters = ['lock', 'barrier', 'program', 'protocol'].map((kind) => {
  const name = `my-${kind}`;
  return [kind, { name: `${name}.ts`, text: kind === 'protocol' ? starter(name, true) : threadStarter(kind, name) }];
});
const html = playgroundHtml({
  page: output('page.js'),
  style: output('page.css'),
  frame: output('frame.js'),
  worker: output('worker.js'),
  library: gatherLibrary('.', Object.fromEntries(starters)),
});
writeFileSync('dist/page/playground.html', html);

// The rules of the source tree that Biome cannot state. docs/architecture.md explains them.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** A folder may import only from the rows below its own. */
const rows = {
  '.': ['coordinator', 'node', 'shared'],
  coordinator: [
    'cli api',
    'terminal web',
    'compare hunt batch live',
    'run check threads',
    'engines export scenario',
    'store judge',
  ],
  node: ['agent workload lock-client', 'net process user-code', 'memory os'],
  'node/memory': ['library', 'atomics', 'algorithms', 'core'],
  shared: [
    'runtime',
    'control',
    'trace',
    'scenario wire',
    'stack faults',
    'protocols membership fairness',
    'time util',
  ],
};

const root = process.argv[2] ?? import.meta.dirname;
const read = (path) => readFileSync(`${root}/${path}`, 'utf8');
const files = rows['.'].flatMap((top) =>
  readdirSync(`${root}/${top}`, { recursive: true })
    .filter((name) => /\.tsx?$/.test(name))
    .map((name) => `${top}/${name.replaceAll('\\', '/')}`),
);

// Biome keeps Node's modules out of these files. Here we make sure that they import no other files.
const { includes } = JSON.parse(read('biome.json')).overrides.find(
  ({ linter }) => linter?.rules.correctness?.noNodejsModules,
);
const matches = (file, pattern) => file === pattern || file.startsWith(pattern.replace(/\*\*$/, ''));
const isPortable = (file) =>
  includes.some((pattern) => matches(file, pattern)) && !includes.some((pattern) => matches(`!${file}`, pattern));

const problems = [];
/** For each folder, the folders that it imports, each with one import as an example. */
const edges = new Map();
const typeOwners = new Map();

function addEdge(from, to, example) {
  if (from !== to) edges.set(from, (edges.get(from) ?? new Map()).set(to, example));
}

function checkImport(file, target) {
  const example = `${file} imports ${target}`;
  const [from, to] = [file, target].map((path) => posix.dirname(path).split('/'));
  if (isPortable(file) && !isPortable(target)) problems.push(`${example}, which may need Node.`);
  addEdge(from.join('/'), to.join('/'), example);
  const depth = from.findIndex((name, index) => name !== to[index]);
  if (depth < 0 || depth === to.length) return;
  const parent = from.slice(0, depth).join('/') || '.';
  addEdge(`${parent}/${from[depth]}/**`, `${parent}/${to[depth]}/**`, example);
  if (rows[parent] === undefined) return;
  const [own, other] = [from, to].map((path) => rows[parent].findIndex((row) => row.split(' ').includes(path[depth])));
  if (own < 0 || other <= own) problems.push(`${example}, but ${to[depth]}/ is not in a row below ${from[depth]}/.`);
}

/** Gives the imports of the first circle found. One bad import makes many circles, so one is enough. */
function findCycle(folder, path, finished) {
  if (finished.has(folder)) return undefined;
  for (const [next, example] of edges.get(folder) ?? []) {
    const steps = [...path, { folder, example }];
    const start = steps.findIndex((step) => step.folder === next);
    const cycle = start < 0 ? findCycle(next, steps, finished) : steps.slice(start).map((step) => step.example);
    if (cycle) return cycle;
  }
  finished.add(folder);
  return undefined;
}

for (const file of files) {
  const text = read(file);
  for (const [, specifier] of text.matchAll(/(?:from |import ?\(?)'(\.[^']+\.tsx?)'/g)) {
    checkImport(file, posix.join(posix.dirname(file), specifier));
  }
  if (!file.startsWith('coordinator/cli/') && /\b(stdout|stderr)\.write\(/.test(text)) {
    problems.push(`${file} prints, which only coordinator/cli/ may do.`);
  }
  // A template is the text of a user's file, so its names are not ours.
  if (file.includes('/templates/')) continue;
  for (const [, name] of text.matchAll(/^export (?:abstract )?(?:class|interface|type) (\w+)/gm)) {
    if (typeOwners.has(name)) problems.push(`${typeOwners.get(name)} and ${file} both export a type ${name}.`);
    typeOwners.set(name, file);
  }
}
const finished = new Set();
const cycle = [...edges.keys()].reduce((found, folder) => found ?? findCycle(folder, [], finished), undefined);
if (cycle) problems.push(['Folders import each other in a circle:', ...cycle].join('\n  '));

for (const problem of problems) console.error(problem);
process.exitCode = problems.length === 0 ? 0 : 1;

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './cli.ts';

const folder = join(root, 'shared/protocols');

const flips = { '===': '!==', '!==': '===', '<': '>=', '>': '<=', '<=': '>', '>=': '<', '&&': '||', '||': '&&' };

const hidingPlaces = {
  module: (field) => `const moved = { ${field}: undefined };`,
  closure: (field) =>
    `const moved = (() => { let kept; return { get ${field}() { return kept; }, set ${field}(value) { kept = value; } }; })();`,
};

/** A built-in protocol as a user's file. Its `cost` is left out, since that is not part of the algorithm. */
function sourceOf(name) {
  return readFileSync(join(folder, `${name}.ts`), 'utf8')
    .replace(/^\s*(\/\/|\/\*\*).*\n/gm, '')
    .replace(/^ {2}cost: \{(.*|\n[\s\S]*?^ {2})\},\n/m, '')
    .replace("'./protocol.ts'", "'mutexlab'")
    .replace(/'\.\/([\w-]+\.ts)'/g, (_, file) => JSON.stringify(join(folder, file)));
}

function replaceOne(source, pattern, pick, replacement) {
  const { 0: text, index } = pick([...source.matchAll(pattern)]);
  const line = source.slice(0, index).split('\n').length;
  return [
    source.slice(0, index) + replacement(text) + source.slice(index + text.length),
    `"${text.trim()}" in line ${line}`,
  ];
}

const mutations = {
  flip: (source, pick) => replaceOne(source, /(?<= )(===|!==|<=|>=|<|>|&&|\|\|)(?= )/g, pick, (text) => flips[text]),
  drop: (source, pick) =>
    replaceOne(source, /(?<=^ +|^ +if \(.*\) |else )(state\.|node\.|\w+\(state).*;$/gm, pick, () => ';'),
  move(source, pick) {
    const field = pick([...source.matchAll(/\bstate\.(\w+)/g)])[1];
    const place = pick(Object.keys(hidingPlaces));
    const init = `init(node) { const state = original.init(node); moved.${field} = state.${field}; return state; }`;
    const body = source.replaceAll(new RegExp(`\\bstate\\.${field}\\b`, 'g'), `moved.${field}`);
    const whole = `${body.replace('export default', 'const original =')}${hidingPlaces[place](field)}
export default { ...original, ${init} };\n`;
    return [whole, `${field} to a ${place}`];
  },
};

const recipes = [['flip'], ['drop'], ['move'], ['flip', 'move'], ['drop', 'move'], ['flip', 'drop']];

/** That many different mutants of the named protocols, each as `{ title, source }`. */
export function mutantsOf(names, count, random) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const mutants = new Map();
  while (mutants.size < count) {
    const name = pick(names);
    let source = sourceOf(name);
    const changes = pick(recipes).map((kind) => {
      const [mutated, change] = mutations[kind](source, pick);
      source = mutated;
      return `${kind} ${change}`;
    });
    mutants.set(source, { title: `${name}: ${changes.join(', ')}`, source });
  }
  return [...mutants.values()];
}

// Thread code that is refused as it is loaded, because a verdict on it could not be trusted.
import type { AnyNode, Identifier } from 'acorn';
import { full, fullAncestor } from 'acorn-walk';
import type { ParsedModule } from '../core/parse.ts';
import { isFunctionNode, keyName, lineOf, memberName } from '../core/syntax.ts';

interface CodeRefusal {
  line: number;
  reason: string;
}

const isImportMeta = (node: AnyNode): boolean => node.type === 'MetaProperty' && node.meta.name === 'import';
/** No snapshot looks at `import.meta`, so only these members may be used. */
const isFixedMeta = (name = ''): boolean => ['url', 'filename', 'dirname', 'resolve', 'main'].includes(name);

export function findRefusal(module: ParsedModule): CodeRefusal | undefined {
  let found: CodeRefusal | undefined;
  fullAncestor(module.ast, (visited, _, ancestors) => {
    const node = visited as AnyNode;
    const isRequire = node.type === 'CallExpression' && keyName(node.callee) === 'require';
    if ((isRequire || node.type === 'ImportExpression') && (ancestors as AnyNode[]).some(isFunctionNode)) {
      // No snapshot could see the module that it gives.
      found ??= { line: lineOf(node), reason: 'thread code must import at the top of its file' };
    } else if (node.type === 'VariableDeclaration' && node.kind.endsWith('using')) {
      // The resource is released after the last snapshot of its function.
      found ??= { line: lineOf(node), reason: 'thread code cannot have "using"; write try and finally instead' };
    } else if (node.type === 'MemberExpression' && isImportMeta(node.object) && !isFixedMeta(memberName(node))) {
      found ??= { line: lineOf(node), reason: 'thread code cannot keep a value in import.meta; use a variable' };
    } else if (node.type === 'ObjectExpression') found ??= judgedVariable(module, node.properties);
    else if (node.type === 'ClassBody') found ??= judgedVariable(module, node.body);
  });
  return found;
}

/**
 * Finds a variable that `run` changes and that `invariant` or `finish` reads. Its author takes it to be shared. But the
 * judge has a copy of its own, which never changes, so a broken program would seem to keep its rules.
 */
function judgedVariable(module: ParsedModule, members: AnyNode[]): CodeRefusal | undefined {
  const methodNamed = (name: string): AnyNode | undefined => {
    const member = members.find((one) => 'computed' in one && 'key' in one && keyName(one.key, one.computed) === name);
    return functionOf(module, Object(member).value);
  };
  const run = methodNamed('run');
  if (run === undefined) return undefined;
  // A setter may store into a word. If this file or one of its imports could have one, only plain variables count.
  const mayHaveSetters = /\b(set|Proxy)\b|['"]\.\.?\//.test(module.source);
  const changed = new Set<string | undefined>();
  full(run, (node) => changed.add(outerPath(module, run, changedBy(node as AnyNode, mayHaveSetters))));
  let found: CodeRefusal | undefined;
  for (const name of ['invariant', 'finish']) {
    const judge = methodNamed(name);
    if (judge === undefined) continue;
    full(judge, (node) => {
      const path = outerPath(module, judge, node as AnyNode);
      if (path === undefined || !changed.has(path)) return;
      const rule = 'every JavaScript variable belongs to one thread; keep the value in a word';
      found ??= { line: lineOf(node), reason: `${name} cannot see what run does to ${path}, because ${rule}` };
    });
  }
  return found;
}

/** The function that stands here, or that the variable here was declared with. */
function functionOf({ scopes }: ParsedModule, node: AnyNode | undefined): AnyNode | undefined {
  let value = node;
  if (node?.type === 'Identifier') {
    const use = scopes.scopes
      .flatMap(({ references }) => references)
      .find(({ identifier }) => identifier === (node as unknown));
    const declaration = use?.resolved?.defs[0]?.node;
    value = declaration?.init ?? declaration;
  }
  return value && isFunctionNode(value) ? value : undefined;
}

/** The variable or the member that this expression assigns, or whose item it assigns. */
function changedBy(node: AnyNode, onlyVariables: boolean): AnyNode | undefined {
  let target: AnyNode | undefined;
  if (node.type === 'UpdateExpression') target = node.argument;
  else if (node.type === 'AssignmentExpression') target = node.left;
  if (onlyVariables && target?.type !== 'Identifier') return undefined;
  while (target?.type === 'MemberExpression' && target.computed) target = target.object;
  return target;
}

/** The text of a chain such as `count` or `this.stats.count`, unless it starts at a variable of the method itself. */
function outerPath(module: ParsedModule, method: AnyNode, node: AnyNode | undefined): string | undefined {
  if (node?.type === 'ThisExpression') return 'this';
  if (node?.type === 'Identifier') return isFreeIn(module, method, node) ? node.name : undefined;
  if (node?.type !== 'MemberExpression' || node.computed) return undefined;
  const owner = outerPath(module, method, node.object);
  return owner && `${owner}.${module.source.slice(node.property.start, node.property.end)}`;
}

function isFreeIn({ scopes }: ParsedModule, method: AnyNode, identifier: Identifier): boolean {
  const scope = scopes.acquire(method as never, true);
  return scope?.through.some((reference) => reference.identifier === (identifier as unknown)) ?? false;
}

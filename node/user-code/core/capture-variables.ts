// A pass that hands a ModuleState, which the code knows as `__state`, a getter and a setter for every variable that
// can outlive the loading of the file: those of each module, and those that a function made while loading can reach.
import type { AnyNode } from 'acorn';
import { ancestor, fullAncestor } from 'acorn-walk';
import type { ParsedModule, Pass } from './parse.ts';
import { isFunctionNode, keepFunctionName, lineOf, memberName, wrap } from './syntax.ts';

type Scope = ParsedModule['scopes']['scopes'][number];

export const captureVariables: Pass = (module) => {
  const { ast, edit, path, scopes } = module;
  const file = JSON.stringify(path);
  const kept = (name: string, node: AnyNode): string => ` __state.keep(${file}, '${name}', ${lineOf(node)}, (`;
  const arrowsWithThis = new Set<AnyNode>();
  ancestor(ast, {
    ThisExpression(_, __, ancestors) {
      const owner = ancestors.findLastIndex(bindsThis);
      const arrow = ancestors.slice(owner + 1).find(isFunctionNode);
      if (arrow !== undefined) arrowsWithThis.add(arrow);
    },
  });
  const scopesByNode = new Map<unknown, Scope>(scopes.scopes.map((scope) => [scope.block, scope]));
  fullAncestor(ast, (node, _, ancestors) => {
    const scope = scopesByNode.get(node);
    if (scope !== undefined) register(module, scope, node as AnyNode);
    if (arrowsWithThis.has(node)) {
      keepFunctionName(edit, node, ancestors.at(-2) as AnyNode);
      wrap(edit, node, `(__state.loading && __state.add(${file}, [['this', ${lineOf(node)}, () => this]]), `, ')');
    } else if (node.type === 'ExportDefaultDeclaration' && !('id' in node.declaration && node.declaration.id)) {
      const { declaration } = node;
      wrap(
        edit,
        declaration,
        kept('the default export', node),
        declaration.type.endsWith('Declaration') ? '));' : '))',
      );
    } else if (node.type === 'CallExpression' && memberName(node.callee) === 'bind') {
      for (const argument of node.arguments) {
        if (argument.type !== 'SpreadElement') wrap(edit, argument, kept('the bound value', node), '))');
      }
    }
  });
};

function bindsThis(node: AnyNode): boolean {
  return /^(Function(Declaration|Expression)|PropertyDefinition|StaticBlock)$/.test(node.type);
}

function register({ ast, edit, path }: ParsedModule, scope: Scope, node: AnyNode): void {
  const isTop = node.type === 'Program';
  const entries = scope.variables.flatMap(({ name, defs, references }) => {
    const isCaptured = references.some(({ from }) => from.variableScope !== scope.variableScope);
    if (defs.length === 0 || defs[0].type === 'ImportBinding' || !(isTop || isCaptured)) return [];
    const isAssigned = references.some((reference) => reference.isWrite() && !reference.init);
    const setter = isAssigned ? `, (__value) => { ${name} = __value; }` : '';
    return [`['${name}', ${lineOf(defs[0].name as never)}, () => ${name}${setter}]`];
  });
  if (isTop && !scope.set.has('module')) entries.push(`['module.exports', 1, () => module.exports]`);
  if (isTop && !scope.set.has('exports')) entries.push(`['exports', 1, () => exports]`);
  if (entries.length === 0) return;
  // A module that is first loaded inside a handler must be noticed, so its call is not conditional.
  const call = `${isTop ? '' : '__state.loading && '}__state.add(${JSON.stringify(path)}, [${entries.join(', ')}])`;
  const insertFirst = (statements: AnyNode[], start: number): void => {
    const directives = statements.filter((statement) => 'directive' in statement && statement.directive !== undefined);
    edit.appendLeft(directives.at(-1)?.end ?? start, `;${call};`);
  };
  if (isTop) insertFirst(ast.body, 0);
  else if (node.type === 'BlockStatement') insertFirst([], node.start + 1);
  else if (node.type === 'StaticBlock') insertFirst([], node.body[0].start);
  else if (node.type === 'SwitchStatement') {
    for (const { consequent } of node.cases) if (consequent.length > 0) insertFirst([], consequent[0].start);
  } else if (scope.type === 'for') wrap(edit, (node as { body: AnyNode }).body, `{${call};`, '}');
  else if (scope.type === 'function' || scope.type === 'catch') {
    const { body } = node as { body: AnyNode };
    if (body.type === 'BlockStatement') insertFirst(body.body, body.start + 1);
    else wrap(edit, body, `(${call}, `, ')');
  }
}

// The instrumentation that a sandbox needs, for what cannot be reached by replacing a global.
import type { AnyNode, Identifier } from 'acorn';
import { ancestor } from 'acorn-walk';
import type { Pass } from './parse.ts';
import { isBuiltInGlobal, sandboxGlobals } from './sandbox.ts';
import { isFunctionNode, memberName, wrap } from './syntax.ts';
import { isInPackage } from './user-code.ts';

/** Tells the sandbox when a function is about to go on later, after an await or in the callback of a promise. */
const guardAsync: Pass = ({ ast, edit }) => {
  ancestor(ast, {
    AwaitExpression({ argument }, _, ancestors) {
      if (ancestors.some(isFunctionNode)) wrap(edit, argument, ' __sandbox.awaited((', '))');
    },
    ForOfStatement(node, _, ancestors) {
      if (node.await && ancestors.some(isFunctionNode)) wrap(edit, node.right, ' (await __sandbox.awaited(), ', ')');
    },
    CallExpression({ callee, arguments: [first] }) {
      if (callee.type !== 'MemberExpression' || callee.object.type === 'Super') return;
      if (!/^(then|catch|finally)$/.test(memberName(callee) ?? '')) return;
      if (isWholeValue(callee.object)) wrap(edit, callee.object, ' __sandbox.chained((', '))');
      // Here the receiver cannot be looked at, so it is taken for a promise.
      else if (first && first.type !== 'SpreadElement')
        wrap(edit, first, '(__sandbox.chained(Promise.resolve()), ', ')');
    },
  });
};

/** False for the start of an optional chain, which brackets would cut short. */
function isWholeValue(node: AnyNode): boolean {
  if (node.type === 'MemberExpression') return !node.optional && isWholeValue(node.object);
  return node.type !== 'CallExpression' || (!node.optional && isWholeValue(node.callee));
}

const moduleParameters = ['require', 'module', 'exports', '__filename', '__dirname', 'arguments'];

/** A variable that is declared nowhere is a property of the global object, so each instance must have its own. */
const redirectGlobals: Pass = ({ ast, edit, scopes }) => {
  const isProvided = (name: string): boolean =>
    isBuiltInGlobal(name) || sandboxGlobals.includes(name) || moduleParameters.includes(name);
  const free = new Set<unknown>(
    scopes.globalScope?.through.map(({ identifier }) => identifier).filter(({ name }) => !isProvided(name)),
  );
  const redirect = (node: Identifier, ancestors: AnyNode[]): void => {
    if (!free.delete(node) || ancestors.some(({ type }) => type === 'WithStatement')) return;
    const parent = ancestors.at(-2) as AnyNode;
    const owner = parent.type === 'AssignmentPattern' ? (ancestors.at(-3) as AnyNode) : parent;
    const properties = owner.type === 'ObjectPattern' ? owner.properties : [owner];
    const isShorthand = properties.some((one) => one.type === 'Property' && one.shorthand && one.start === node.start);
    const holder = parent.type === 'UnaryExpression' && parent.operator === 'typeof' ? 'global' : 'variables';
    edit.update(node.start, node.end, `${isShorthand ? `${node.name}: ` : ''}__sandbox.${holder}.${node.name}`);
  };
  ancestor(ast, {
    Identifier: (node, _, ancestors) => redirect(node, ancestors),
    Pattern: (node, _, ancestors) => node.type === 'Identifier' && redirect(node, ancestors),
  });
};

/** Shows the sandbox all code that is made from a string. A package's is trusted, since many make code for speed alone. */
const guardGeneratedCode: Pass = ({ ast, edit, path, scopes }) => {
  if (isInPackage(path)) return;
  const free = new Set<unknown>(scopes.globalScope?.through.map(({ identifier }) => identifier));
  const globalNameOf = (node: AnyNode): string | undefined => {
    if (node.type === 'Identifier') return free.has(node) ? node.name : undefined;
    const isOfGlobal = node.type === 'MemberExpression' && /^global(This)?$/.test(globalNameOf(node.object) ?? '');
    return isOfGlobal ? memberName(node) : undefined;
  };
  const guard = (node: AnyNode, _: unknown, ancestors: AnyNode[]): void => {
    const name = globalNameOf(node);
    const parent = ancestors.at(-2) as AnyNode;
    const isCalled = 'callee' in parent && parent.callee === node;
    if (name !== 'eval' && !(name === 'Function' && isCalled)) return;
    if (name === 'eval' && node.type === 'Identifier' && parent.type === 'CallExpression' && isCalled) {
      // A direct eval sees the variables around it, and would not through a stand-in.
      const [text] = parent.arguments;
      if (text?.type !== 'SpreadElement') return void (text && wrap(edit, text, '__sandbox.generated((', '))'));
    }
    const key = parent.type === 'Property' && parent.shorthand ? 'eval: ' : '';
    edit.update(node.start, node.end, `${key}__sandbox.generators.${name}`);
  };
  ancestor(ast, { Identifier: guard, MemberExpression: guard });
};

export const sandboxPasses: readonly Pass[] = [guardGeneratedCode, redirectGlobals, guardAsync];

// Helpers for the passes that read and edit a syntax tree.
import type { AnyNode } from 'acorn';
import type MagicString from 'magic-string';

export function isFunctionNode({ type }: AnyNode): boolean {
  return type === 'FunctionDeclaration' || type === 'FunctionExpression' || type === 'ArrowFunctionExpression';
}

export function lineOf(node: Pick<AnyNode, 'loc'>): number {
  return node.loc?.start.line ?? 0;
}

/** A walk visits inner nodes first, so a later wrapper goes around an earlier one. */
export function wrap(edit: MagicString, node: Pick<AnyNode, 'start' | 'end'>, before: string, after: string): void {
  edit.prependRight(node.start, before).appendLeft(node.end, after);
}

/** The name of the member that `node` reads, if it is written as `a.name` or `a['name']`. */
export function memberName(node: AnyNode): string | undefined {
  return node.type === 'MemberExpression' ? keyName(node.property, node.computed) : undefined;
}

/** Undefined for a key that is known only when the code runs. */
export function keyName(key: AnyNode, computed = false): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  return key.type === 'Identifier' && !computed ? key.name : undefined;
}

/** In `const idle = () => {}` the function gets the name "idle". Call this before a wrapper takes that away. */
export function keepFunctionName(edit: MagicString, node: AnyNode, parent: AnyNode): void {
  let name: string | undefined;
  if (parent.type === 'VariableDeclarator') name = keyName(parent.id);
  else if (parent.type === 'AssignmentExpression' || parent.type === 'AssignmentPattern') name = keyName(parent.left);
  else if (parent.type === 'Property' || parent.type === 'PropertyDefinition')
    name = keyName(parent.key, parent.computed);
  if (name !== undefined) wrap(edit, node, `{ [${JSON.stringify(name)}]: `, ` }[${JSON.stringify(name)}]`);
}

/** Where `token` first stands outside a comment. There must be no string between `from` and that place. */
export function indexOfToken(source: string, token: string, from: number): number {
  const comment = /\/\*.*?\*\/|\/\/[^\n]*/sy;
  let at = from;
  while (at < source.length && !source.startsWith(token, at)) {
    comment.lastIndex = at;
    at = comment.test(source) ? comment.lastIndex : at + 1;
  }
  return at;
}

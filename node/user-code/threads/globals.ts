import type { AnyNode, Identifier } from 'acorn';
import { fullAncestor } from 'acorn-walk';
import type { ParsedModule } from '../core/parse.ts';
import { pureGlobals } from './sites.ts';

export interface ImpureReference {
  identifier: Identifier;
  /** It stands for both key and value, as in `{ process }`. */
  isShorthand: boolean;
  /** Such as "Date.now". */
  what: string;
}

/** The hooks replace `Math` and `console`, and the loader gives each module the rest. */
const provided = ['Math', 'console', 'module', 'exports', '__filename', '__dirname'];

/** The uses of globals that could hold state, or give another answer the next time. */
export function impureReferences({ ast, scopes, source }: ParsedModule): ImpureReference[] {
  const unresolved = new Set<unknown>(scopes.globalScope?.through.map(({ identifier }) => identifier));
  const found = new Map<Identifier, ImpureReference>();
  fullAncestor(ast, (node, _, ancestors) => {
    if (!unresolved.has(node)) return;
    const [identifier, path] = [node as Identifier, ancestors as AnyNode[]];
    const { name } = identifier;
    // `whole` becomes the longest chain of members that starts with the global, such as `process.env.TRIES`.
    let depth = path.length - 1;
    while (isMemberOf(path[depth - 1], path[depth])) depth--;
    const [user, whole] = [path[depth - 1], path[depth]];
    const text = source.slice(whole.start, whole.end);
    const isAssigned =
      user.type === 'UpdateExpression' || (user.type === 'AssignmentExpression' && user.left === whole);
    if (provided.includes(name) || name === 'require' || user.type === 'ExportSpecifier') return;
    if (!isAssigned && (pureGlobals.includes(name) || text.startsWith('process.env.'))) return;
    const isShorthand = path.slice(-4).some((outer) => hasShorthand(outer, identifier));
    found.set(identifier, { identifier, isShorthand, what: text });
  });
  return [...found.values()];
}

function isMemberOf(parent: AnyNode, node: AnyNode): boolean {
  return parent.type === 'MemberExpression' && parent.object === node;
}

function hasShorthand(node: AnyNode, { start }: Identifier): boolean {
  if (node.type !== 'ObjectExpression' && node.type !== 'ObjectPattern') return false;
  return node.properties.some(
    (property) => property.type === 'Property' && property.shorthand && property.start === start,
  );
}

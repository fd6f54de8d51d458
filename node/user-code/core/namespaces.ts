// Sucrase drops a TypeScript namespace as if it held only types. So each one is first turned into a labelled block,
// which survives, and that block is then turned into the object that the compiler would make.
import type { AnyNode, Declaration, Program } from 'acorn';
import { full } from 'acorn-walk';
import type MagicString from 'magic-string';

const label = /^(export)?\$namespace\$(.+)$/;

export function labelNamespaces(source: string): string {
  return source.replace(
    /^([ \t]*)(?:(export)[ \t]+)?namespace[ \t]+([\w$]+)(?=\s*\{)/gm,
    (_, indent, exported = '', name) => `${indent}${exported}$namespace$${name}:`,
  );
}

/** The names that a declaration or a pattern binds. */
export function boundNames(node: AnyNode | null): string[] {
  switch (node?.type) {
    case 'Identifier':
      return [node.name];
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ id }) => boundNames(id));
    case 'FunctionDeclaration':
    case 'ClassDeclaration':
      return boundNames(node.id);
    case 'ObjectPattern':
      return node.properties.flatMap((part) => boundNames(part.type === 'Property' ? part.value : part));
    case 'ArrayPattern':
      return node.elements.flatMap(boundNames);
    case 'AssignmentPattern':
      return boundNames(node.left);
    case 'RestElement':
      return boundNames(node.argument);
    default:
      return [];
  }
}

function declaredBy(statement: AnyNode): string[] {
  return boundNames(statement.type === 'ExportNamedDeclaration' ? (statement.declaration ?? null) : statement);
}

export function lowerNamespaces(ast: Program, edit: MagicString): void {
  full(ast, (parent) => {
    if (parent.type !== 'Program' && parent.type !== 'BlockStatement') return;
    // A namespace may add to a class, a function or an earlier namespace of the same name.
    const declared = new Set(parent.body.flatMap(declaredBy));
    for (const node of parent.body) {
      if (node.type !== 'LabeledStatement' || node.body.type !== 'BlockStatement') continue;
      const [, exported, name] = label.exec(node.label.name) ?? [];
      if (name === undefined) continue;
      const isNested = parent.type !== 'Program';
      const head = declared.has(name) ? '' : `${exported && !isNested ? 'export ' : ''}var ${name} = {};`;
      const share = exported && isNested ? `__namespace.${name} = ${name};` : '';
      declared.add(name);
      edit.overwrite(node.start, node.label.end + 1, `${head}${share};((__namespace) =>`);
      edit.appendLeft(node.end, `)(${name});`);
      for (const member of node.body.body as AnyNode[]) {
        if (member.type !== 'ExportNamedDeclaration' || !member.declaration) continue;
        edit.remove(member.start, member.start + 'export'.length);
        edit.appendLeft(member.end, `;${accessorsOf(member.declaration)}`);
      }
    }
  });
}

function accessorsOf(declaration: Declaration): string {
  const define = (name: string): string =>
    `Object.defineProperty(__namespace, '${name}', { enumerable: true, get: () => ${name}, set(__value) { ${name} = __value; } });`;
  return boundNames(declaration).map(define).join('');
}

// Rewrites a module as the body of a function, so that it can be evaluated any number of times. A JavaScript engine
// evaluates a real module only once.
import type { AnyNode, Identifier, Literal } from 'acorn';
import { ancestor } from 'acorn-walk';
import { boundNames } from './namespaces.ts';
import { blank, type ParsedModule } from './parse.ts';
import { indexOfToken, isFunctionNode, lineOf } from './syntax.ts';

export interface LinkedModule {
  /** Strict code for a module. It declares its exports, yields once, and then runs the user's statements. */
  body: string;
  isModule: boolean;
  /** Without an export statement, what it exports is `module.exports`. */
  hasExports: boolean;
  /** The specifiers of its import and export statements. The code reads the nth as `__module.imports[n]`. */
  imports: string[];
  /** The specifiers that it passes, as literals, to `require` or `import()`. */
  mayLoad: string[];
  /** The line of its first top-level await, if it has one. */
  awaitLine: number | undefined;
  /** The line of its first `using` declaration, which only newer JavaScript engines know. */
  usingLine: number | undefined;
}

const nameOf = (node: Identifier | Literal): string => (node.type === 'Identifier' ? node.name : String(node.value));

export function linkModule(module: ParsedModule): LinkedModule {
  const { ast, edit } = module;
  const { imports, imported, header } = rewriteDeclarations(module);
  const references = new Set<unknown>();
  for (const variable of module.scopes.scopes.find(({ type }) => type === 'module')?.variables ?? []) {
    if (imported.has(variable.name)) for (const { identifier } of variable.references) references.add(identifier);
  }
  const mayLoad: string[] = [];
  let awaitLine: number | undefined;
  let usingLine: number | undefined;
  const noteAwait = (node: AnyNode, ancestors: AnyNode[]): void => {
    if (!ancestors.some(isFunctionNode)) awaitLine ??= lineOf(node);
  };
  const noteLoad = (argument: AnyNode | undefined): void => {
    if (argument?.type === 'Literal' && typeof argument.value === 'string') mayLoad.push(argument.value);
  };
  ancestor(ast, {
    Identifier(node, _, ancestors) {
      if (!references.has(node)) return;
      const parent = ancestors.at(-2) as AnyNode;
      const key = parent.type === 'Property' && parent.shorthand ? `${node.name}: ` : '';
      // An imported function is called without a `this`. The call of `__module.value` needs no bracket in front,
      // which could join the statement to the line before.
      const isCalled = parent.type === 'CallExpression' && parent.callee === node;
      const value = imported.get(node.name);
      edit.update(node.start, node.end, isCalled ? `__module.value(${value})` : `${key}${value}`);
    },
    MetaProperty(node) {
      if (node.meta.name === 'import') edit.update(node.start, node.end, '__module.meta');
    },
    ImportExpression(node) {
      edit.update(node.start, node.start + 'import'.length, '__module.import');
      noteLoad(node.source);
    },
    CallExpression(node) {
      if (node.callee.type === 'Identifier' && node.callee.name === 'require') noteLoad(node.arguments[0]);
    },
    VariableDeclaration(node) {
      if (node.kind.endsWith('using')) usingLine ??= lineOf(node);
    },
    AwaitExpression: (node, _, ancestors) => noteAwait(node, ancestors),
    ForOfStatement: (node, _, ancestors) => node.await && noteAwait(node, ancestors),
  });
  const isModule = ast.sourceType === 'module';
  const body = isModule ? `'use strict';${header}yield;${edit}` : edit.toString();
  const hasExports = ast.body.some(({ type }) => type.startsWith('Export'));
  return { body, isModule, hasExports, imports, mayLoad, awaitLine, usingLine };
}

/** Removes the import and export statements. `imported` has the expression that replaces each imported name. */
function rewriteDeclarations({ ast, edit, source }: ParsedModule): {
  imports: string[];
  imported: Map<string, string>;
  header: string;
} {
  const imports: string[] = [];
  const imported = new Map<string, string>();
  const exported = new Map<string, string>();
  const stars: string[] = [];
  const namespaceOf = (specifier: Literal): string => `__module.imports[${imports.push(String(specifier.value)) - 1}]`;
  const member = (namespace: string, name: string): string => `${namespace}[${JSON.stringify(name)}]`;
  const replace = (start: number, end: number, text: string): void => {
    edit.update(start, end, text + blank(source.slice(start, end)).replaceAll(' ', ''));
  };
  for (const node of ast.body) {
    if (node.type === 'ImportDeclaration') {
      const namespace = namespaceOf(node.source);
      for (const specifier of node.specifiers) {
        const name = specifier.type === 'ImportSpecifier' ? nameOf(specifier.imported) : 'default';
        const isWhole = specifier.type === 'ImportNamespaceSpecifier';
        imported.set(specifier.local.name, isWhole ? namespace : member(namespace, name));
      }
      replace(node.start, node.end, ';');
    } else if (node.type === 'ExportAllDeclaration') {
      if (node.exported) exported.set(nameOf(node.exported), namespaceOf(node.source));
      else stars.push(namespaceOf(node.source));
      replace(node.start, node.end, ';');
    } else if (node.type === 'ExportNamedDeclaration') {
      const namespace = node.source && namespaceOf(node.source);
      for (const { local, exported: name } of node.specifiers) {
        exported.set(nameOf(name), namespace ? member(namespace, nameOf(local)) : nameOf(local));
      }
      for (const name of boundNames(node.declaration ?? null)) exported.set(name, name);
      replace(node.start, node.declaration?.start ?? node.end, ';');
    } else if (node.type === 'ExportDefaultDeclaration') {
      const [name] = node.declaration.type.endsWith('Declaration') ? boundNames(node.declaration) : [];
      const keywordEnd = indexOfToken(source, 'default', node.start) + 'default'.length;
      exported.set('default', name ?? '__default');
      replace(node.start, keywordEnd, name ? ';' : ';const __default =');
      edit.appendLeft(node.end, ';');
    }
  }
  const getters = [...exported].map(
    ([name, value]) => `[${JSON.stringify(name)}]: () => ${imported.get(value) ?? value}`,
  );
  return { imports, imported, header: `__module.export({ ${getters.join(', ')} }, () => [${stars.join(', ')}]);` };
}

// Which variables the rest of a function can depend on, at a given point of its code.
import type { AnyNode } from 'acorn';
import type { Reference, Scope, ScopeManager, Variable } from 'eslint-scope';
import { lineOf } from '../core/syntax.ts';

/** An expression that instrumented code evaluates for a snapshot, with a name and a line for messages. */
export interface Capture {
  name: string;
  line: number;
  code: string;
}

const loopTypes = ['WhileStatement', 'DoWhileStatement', 'ForStatement', 'ForInStatement', 'ForOfStatement'];

const blockOf = (scope: Scope): AnyNode => scope.block as AnyNode;
const startOf = (node: unknown): number => (node as AnyNode).start;

function isShared({ references, scope }: Variable): boolean {
  return references.some(({ from }) => from.variableScope !== scope.variableScope);
}

export class VariableAnalysis {
  /** Declarations that the captures need, by the scope at whose start they must stand. */
  readonly declarations = new Map<Scope, Set<string>>();

  constructor(
    private readonly scopes: ScopeManager,
    private readonly source: string,
  ) {}

  scopesOf(node: AnyNode): Scope[] {
    return this.scopes.acquireAll(node as never) ?? [];
  }

  /** The variables of enclosing scopes that any of these functions or classes uses. */
  freeIn(nodes: AnyNode[]): Capture[] {
    const references = nodes.flatMap((node) => this.scopesOf(node)[0]?.through ?? []);
    const variables = new Set(references.flatMap(({ resolved }) => resolved ?? []));
    const commonJs = references.filter(
      ({ resolved, identifier }) => !resolved && /^(module|exports)$/.test(identifier.name),
    );
    return unique([
      ...[...variables].flatMap((variable) => this.capture(variable as Variable, variable.name)),
      ...commonJs.map(({ identifier }) => ({ name: identifier.name, line: lineOf(identifier), code: identifier.name })),
    ]);
  }

  /** It errs on the safe side: the word may also stand in a comment or in an inner function. */
  thisIn(node: AnyNode, always = false): Capture[] {
    const isUsed = always || /\b(this|super)\b/.test(this.source.slice(node.start, node.end));
    return isUsed ? [{ name: 'this', line: lineOf(node), code: 'this' }] : [];
  }

  /**
   * The function's own variables that may still be used once the code has reached `position`. `path` leads from the
   * function to the innermost node around that position. It gives undefined if one of them cannot be read there.
   */
  liveAt(path: AnyNode[], position: number): Capture[] | undefined {
    const scopes = path.flatMap((node) => this.scopesOf(node));
    const captures: Capture[] = [];
    for (const [depth, scope] of scopes.entries()) {
      const inScope = path.slice(path.indexOf(blockOf(scope)));
      const outermostLoop = inScope.find(({ type }) => loopTypes.includes(type));
      for (const variable of scope.variables) {
        if (!isLive(variable, position, outermostLoop?.start ?? position)) continue;
        const isShadowed = scopes.slice(depth + 1).some((inner) => inner.set.has(variable.name));
        if (isShadowed && scope.type === 'function-expression-name') continue;
        if (isShadowed && scope.type === 'switch') return undefined;
        captures.push(...this.capture(variable, isShadowed ? this.aliasOf(variable) : variable.name));
      }
    }
    return unique(captures);
  }

  private capture(variable: Variable, code: string): Capture[] {
    const { name, scope, identifiers, references } = variable;
    const line = lineOf(identifiers[0] ?? blockOf(scope));
    const value = { name, line, code: name === 'arguments' ? '[...arguments]' : code };
    const isAssigned = references.some((reference) => reference.isWrite() && !reference.init);
    if (!isAssigned || !isShared(variable) || blockOf(scope).type === 'Program') return [value];
    // Two closures may share one variable, or each have one with the same value. An object for the scope tells which.
    const marker = `__scope${this.scopes.scopes.indexOf(scope)}`;
    this.declare(scope, `const ${marker} = {};`);
    return [value, { name, line, code: marker }];
  }

  private aliasOf(variable: Variable): string {
    const alias = `__read${this.scopes.scopes.indexOf(variable.scope)}_${variable.name}`;
    this.declare(variable.scope, `const ${alias} = () => ${variable.name};`);
    return `${alias}()`;
  }

  private declare(scope: Scope, declaration: string): void {
    this.declarations.set(scope, (this.declarations.get(scope) ?? new Set<string>()).add(declaration));
  }
}

/** Inside a loop, a use that stands earlier in the text can come later in time, so uses count from `usesFrom`. */
function isLive(variable: Variable, position: number, usesFrom: number): boolean {
  const [definition] = variable.defs;
  const isLexical = definition?.type === 'Variable' && definition.parent.kind !== 'var';
  const shared = isShared(variable);
  if (isLexical && !shared && startOf(definition.name) >= position) return false;
  const matters = (reference: Reference): boolean => shared || reference.isRead();
  return variable.references.some((reference) => matters(reference) && startOf(reference.identifier) >= usesFrom);
}

function unique(captures: Capture[]): Capture[] {
  return [...new Map(captures.map((capture) => [capture.code, capture])).values()];
}

// The pass that lets the checker see a thread's variables. It adds calls of the hooks in hooks.ts, and no lines:
//
//   function spin(me) { const __frame = __thread.enter(1, FREE, PARAMETERS);
//     __frame.at(2, LIVE); while (__frame.again(3, LIVE), turn.load(...__thread.call(4)) !== me) {}
//   __frame.leave(); }
//
// The numbers are sites, and the words in capitals are getters for variables.
import type { AnyNode, BlockStatement, CallExpression, Function as FunctionNode, Statement } from 'acorn';
import { fullAncestor } from 'acorn-walk';
import type MagicString from 'magic-string';
import type { ParsedModule, Pass } from '../core/parse.ts';
import { indexOfToken, isFunctionNode, keepFunctionName, lineOf, memberName, wrap } from '../core/syntax.ts';
import { impureReferences } from './globals.ts';
import { hooksName as hooks, type Site } from './sites.ts';
import { type Capture, VariableAnalysis } from './variables.ts';

/** The pass appends to `sites`. `nameOf` gives the name under which a file is shown. */
export function instrumentThreads(sites: Site[], nameOf: (path: string) => string): Pass {
  return (module) => new Instrumenter(module, sites, nameOf(module.path)).run();
}

type Loop = Extract<AnyNode, { type: 'WhileStatement' | 'DoWhileStatement' | 'ForStatement' }>;
type Iteration = Extract<AnyNode, { type: 'ForOfStatement' | 'ForInStatement' }>;

const hasFrame = (node: AnyNode): boolean => isFunctionNode(node) || /^(Program|StaticBlock)$/.test(node.type);
const isDirective = (node: AnyNode): boolean => 'directive' in node && node.directive !== undefined;

/** Nodes are visited from the inside out, so each `wrap` goes around what was added before. */
class Instrumenter {
  private readonly edit: MagicString;
  private readonly variables: VariableAnalysis;
  private readonly loopHeads = new Map<AnyNode, number>();

  constructor(
    private readonly module: ParsedModule,
    private readonly sites: Site[],
    private readonly file: string,
  ) {
    this.edit = module.edit;
    this.variables = new VariableAnalysis(module.scopes, module.source);
  }

  run(): void {
    for (const { identifier, isShorthand, what } of impureReferences(this.module)) {
      const key = isShorthand ? `${identifier.name}: ` : '';
      this.edit.prependRight(identifier.start, `${key}${hooks}.outside[${this.site(identifier, [], { what })}].`);
    }
    fullAncestor(this.module.ast, (node, _, path) => this.visit(node as AnyNode, path as AnyNode[]));
  }

  /** `path` leads from the program to the node, and includes it. */
  private visit(node: AnyNode, path: AnyNode[]): void {
    switch (node.type) {
      case 'Program':
      case 'StaticBlock':
      case 'BlockStatement':
        return this.block(node, path);
      case 'SwitchCase':
        return this.statements(node.consequent, path);
      case 'IfStatement':
        for (const branch of [node.consequent, node.alternate]) if (branch) this.branch(branch, path);
        return;
      case 'WhileStatement':
      case 'DoWhileStatement':
      case 'ForStatement':
        return this.loop(node, path);
      case 'ForOfStatement':
      case 'ForInStatement':
        return this.iteration(node, path);
      case 'ReturnStatement':
        // A finally block still needs the variables that `leave` would forget.
        if (runsFinallyBlock(path)) return;
        if (node.argument) return this.wrap(node.argument, ' __frame.leave((', '))');
        return void this.edit.appendLeft(node.start + 'return'.length, ' __frame.leave();');
      case 'CallExpression':
        return this.call(node);
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        return this.function(node, path);
      case 'ObjectExpression': {
        const methods = node.properties.flatMap((property) => (isMethod(property) ? property.value : []));
        if (methods.length === 0) return;
        return this.wrap(node, ` ${hooks}.methods(`, `, ${this.capture(node, this.variables.freeIn(methods))})`);
      }
      case 'ClassDeclaration':
      case 'ClassExpression': {
        const captured = this.capture(node, this.variables.freeIn([node]));
        return void this.edit.appendLeft(node.body.start + 1, `static { ${hooks}.class(this, ${captured}); }`);
      }
    }
  }

  private block(node: Extract<AnyNode, { body: AnyNode[] }> & Pick<BlockStatement, 'start'>, path: AnyNode[]): void {
    const parent = path.at(-2);
    const body = node.body as AnyNode[];
    this.statements(body, path);
    const isFunctionBody = parent !== undefined && isFunctionNode(parent);
    const closures = body.flatMap((statement) => {
      const declared = 'declaration' in statement ? statement.declaration : statement;
      if (declared?.type !== 'FunctionDeclaration' || !declared.id) return [];
      return `${hooks}.closure(${declared.id.name}, ${this.capture(declared, this.variables.freeIn([declared]))});`;
    });
    let frame = '';
    if (isFunctionBody) frame = this.enter(parent, path.slice(0, -1));
    else if (hasFrame(node)) frame = this.enter(node, path);
    else if (parent?.type === 'TryStatement' && parent.finalizer === node) {
      frame = `const __frame${node.start} = ${frameOf(path.slice(0, -1))}.nested(${this.live(node, path.slice(0, -1))});`;
    }
    const owners = isFunctionBody || parent?.type === 'CatchClause' ? [parent, node] : [node];
    const opening = node.type === 'Program' ? 0 : indexOfToken(this.module.source, '{', node.start) + 1;
    const start = body.findLast(isDirective)?.end ?? opening;
    const prologue = `;${owners.map((owner) => this.declarationsOf(owner)).join('')}${closures.join('')}${frame}`;
    if (start === 0) this.edit.prepend(prologue);
    else this.edit.appendLeft(start, prologue);
    if (isFunctionBody) this.edit.appendLeft(node.end - 1, ';__frame.leave();');
  }

  private statements(list: AnyNode[], path: AnyNode[]): void {
    for (const statement of list) {
      if (isDirective(statement) || /^(FunctionDeclaration|EmptyStatement)$/.test(statement.type)) continue;
      this.edit.prependRight(statement.start, this.checkpoint(statement, path));
    }
  }

  private branch(statement: Statement, path: AnyNode[]): void {
    if (statement.type !== 'BlockStatement') this.wrap(statement, `{${this.checkpoint(statement, path)}`, '}');
  }

  private checkpoint(statement: AnyNode, path: AnyNode[]): string {
    let inner = statement;
    while (inner.type === 'LabeledStatement') inner = inner.body;
    return `;${frameOf([...path, statement])}.at(${this.live(statement, path, { head: this.loopHeads.get(inner) })});`;
  }

  private loop(node: Loop, path: AnyNode[]): void {
    const update = node.type === 'ForStatement' ? node.update : undefined;
    const isTestedFirst = node.type !== 'DoWhileStatement' && node.test;
    const position = isTestedFirst || node.body;
    const head = `${frameOf(path)}.again(${this.live(position, path, { loop: update ? 'counts' : 'waits' }, node)})`;
    this.loopHeads.set(node, this.sites.length - 1);
    if (isTestedFirst) this.wrap(isTestedFirst, `(${head}, `, ')');
    this.branch(node.body, path);
    this.wrap(node.body, `{${this.declarationsOf(node)}${isTestedFirst ? '' : `${head};`}`, '}');
  }

  /** The iterator is in no variable, so the loop gets a frame of its own, which counts the items. */
  private iteration(node: Iteration, path: AnyNode[]): void {
    const frame = `__frame${node.body.start}`;
    const method = node.type === 'ForOfStatement' ? 'values' : 'keys';
    const start = `${frameOf(path)}.nested(${this.live(node, path)})`;
    if (node.type === 'ForInStatement') {
      const keyword = indexOfToken(this.module.source, 'in', node.left.end);
      this.edit.update(keyword, keyword + 2, 'of');
    }
    this.wrap(node.right, ` ((__items) => (${frame} = ${start}).${method}(__items))((`, '))');
    this.branch(node.body, path);
    // A checkpoint comes first even in an empty body, so that a loop without end is noticed.
    const first = this.checkpoint(node.body, path);
    this.wrap(node.body, `{var ${frame};${this.declarationsOf(node)}${first}`, '}');
  }

  private call(node: CallExpression): void {
    const { callee } = node;
    const member = callee.type === 'MemberExpression' ? callee : undefined;
    const name = memberName(callee) ?? '';
    if (member && /^(bind|delete|clear)$/.test(name)) {
      const receiver = this.module.source.slice(member.object.start, member.object.end);
      const hook = name === 'bind' ? 'bindable' : 'shrinking';
      if (receiver !== 'super' && !receiver.includes('?.')) this.wrap(member.object, ` ${hooks}.${hook}((`, '))');
    }
    // An extra argument, which spreads to nothing, is evaluated last. So it names the line just before the call.
    const last = node.arguments.at(-1);
    const tail = last && this.module.source.slice(last.end, node.end).replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, '');
    const comma = tail === undefined || tail.includes(',') ? '' : ', ';
    this.edit.appendLeft(node.end - 1, `${comma}...${hooks}.call(${this.site(member?.property ?? node, [])})`);
  }

  private function(node: FunctionNode & AnyNode, path: AnyNode[]): void {
    if (node.body.type !== 'BlockStatement') {
      const arrowEnd = indexOfToken(this.module.source, '=>', node.params.at(-1)?.end ?? node.start) + 2;
      const enter = this.enter(node, path);
      this.edit.appendLeft(arrowEnd, `{${this.declarationsOf(node)}${enter}return __frame.leave(`);
      this.edit.appendLeft(node.end, ')}');
    }
    const parent = path.at(-2) as AnyNode;
    const isMember = (isMethod(parent) || parent.type === 'MethodDefinition') && parent.value === node;
    if (isMember || (node.type === 'FunctionDeclaration' && node.id)) return;
    const self = node.type === 'ArrowFunctionExpression' ? this.variables.thisIn(node) : [];
    keepFunctionName(this.edit, node, parent);
    this.wrap(node, ` ${hooks}.closure(`, `, ${this.capture(node, [...this.variables.freeIn([node]), ...self])})`);
  }

  private enter(node: AnyNode, path: AnyNode[]): string {
    const parent = path.at(-2);
    const isConstructor = parent?.type === 'MethodDefinition' && parent.kind === 'constructor';
    const free = [...this.variables.freeIn([node]), ...this.variables.thisIn(node, isConstructor)];
    const { async, generator, body } = node as FunctionNode;
    const what = async ? 'an async function' : generator ? 'a generator function' : undefined;
    const own = this.live(isFunctionNode(node) ? body : node, path, {}, node);
    // An error inside an async function would only reject its promise, so the function returns and its caller stops.
    const refusal = what ? `if (${hooks}.unsupported(${this.site(node, [], { what })})) return;` : '';
    return `${refusal}const __frame = ${hooks}.enter(${this.capture(node, free)}, ${own});`;
  }

  private declarationsOf(node: AnyNode): string {
    return this.variables
      .scopesOf(node)
      .flatMap((scope) => [...(this.variables.declarations.get(scope) ?? [])])
      .join('');
  }

  /** The arguments of a checkpoint just before `node`. */
  private live(node: AnyNode, path: AnyNode[], details: Partial<Site> = {}, shownAt = node): string {
    const inFunction = path.slice(path.findLastIndex(hasFrame));
    // A module's own statements run before any thread does, so their variables are never needed.
    const captures = inFunction[0].type === 'Program' ? [] : this.variables.liveAt(inFunction, node.start);
    const what = captures ? undefined : 'a variable that hides one of a switch statement';
    return this.capture(shownAt, captures ?? [], { ...details, what });
  }

  private capture(node: AnyNode, captures: Capture[], details: Partial<Site> = {}): string {
    return `${this.site(node, captures, details)}, () => [${captures.map(({ code }) => `() => ${code}`).join(', ')}]`;
  }

  private site(node: AnyNode, captures: Capture[], details: Partial<Site> = {}): number {
    const { file } = this;
    const variables = captures.map(({ name, line }) => ({ name, declaredAt: { file, line } }));
    return this.sites.push({ place: { file, line: lineOf(node) }, variables, ...details }) - 1;
  }

  private wrap(node: AnyNode, before: string, after: string): void {
    wrap(this.edit, node, before, after);
  }
}

function isMethod(node: AnyNode): node is Extract<AnyNode, { type: 'Property' }> {
  return node.type === 'Property' && (node.method || node.kind !== 'init');
}

/** The variable that holds the innermost frame around the last node of the path. */
function frameOf(path: AnyNode[]): string {
  for (let index = path.length - 1; index > 0 && !hasFrame(path[index]); index--) {
    const [parent, node] = [path[index - 1], path[index]];
    const isLoopBody = (parent.type === 'ForOfStatement' || parent.type === 'ForInStatement') && parent.body === node;
    if (isLoopBody || (parent.type === 'TryStatement' && parent.finalizer === node)) return `__frame${node.start}`;
  }
  return '__frame';
}

function runsFinallyBlock(path: AnyNode[]): boolean {
  const inFunction = path.slice(path.findLastIndex(hasFrame));
  return inFunction.some(
    (node, index) => node.type === 'TryStatement' && node.finalizer && node.finalizer !== inFunction[index + 1],
  );
}

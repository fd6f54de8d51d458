// Turns a user's source into JavaScript and its syntax tree. No step adds or removes a line, so the line numbers of
// the tree, and of errors at run time, are those of the user's file.
import { type Options, type Program, parse } from 'acorn';
import { analyze, type ScopeManager } from 'eslint-scope';
import MagicString from 'magic-string';
import { transform } from 'sucrase';
import { InputError, messageOf } from '../../../shared/util/errors.ts';
import { labelNamespaces, lowerNamespaces } from './namespaces.ts';

export interface ParsedModule {
  path: string;
  /** JavaScript, without types. */
  source: string;
  ast: Program;
  scopes: ScopeManager;
  /** Takes a pass's changes. They must not add or remove a line. */
  edit: MagicString;
}

/** Instruments one module. Each pass sees the result of the one before. */
export type Pass = (module: ParsedModule) => void;

const parserOptions: Options = { ecmaVersion: 'latest', locations: true, ranges: true };

/** The same text with every character but the line breaks turned into a space. */
export function blank(text: string): string {
  return text.replace(/[^\n]/g, ' ');
}

/** A file is compiled for real processes, for the simulator and for the checker, so its last results are remembered. */
function remembering<Result>(compute: (path: string, text: string) => Result): typeof compute {
  const last = new Map<string, { text: string; result: Result }>();
  return (path, text) => {
    if (last.get(path)?.text !== text) last.set(path, { text, result: compute(path, text) });
    return last.get(path)?.result as Result;
  };
}

export const toJavaScript = remembering(convertToJavaScript);
const treeOf = remembering(analyzeSource);

export function parseModule(path: string, source: string): ParsedModule {
  return { path, source, ...treeOf(path, source), edit: new MagicString(source) };
}

function convertToJavaScript(path: string, text: string): string {
  const source = text
    .replace(/^#!.*/, blank)
    // Import assertions are the earlier spelling of import attributes.
    .replace(/(?<=\bfrom\s*['"][^'"\n]+['"] *)assert(?=\s*\{)/g, 'with  ');
  if (!/\.[cm]?tsx?$/i.test(path)) return source;
  const labelled = labelNamespaces(source);
  const stripped = stripTypes(path, labelled);
  if (labelled === source) return stripped;
  const edit = new MagicString(stripped);
  lowerNamespaces(parseAs(path, stripped, { sourceType: 'module', allowImportExportEverywhere: true }), edit);
  return edit.toString();
}

function stripTypes(path: string, source: string): string {
  const strip = (text: string): string =>
    transform(text, { transforms: ['typescript'], disableESTransforms: true }).code;
  try {
    return strip(source);
  } catch (error) {
    // The parser blames any slip inside `defineProtocol<…>({ … })` on the brackets. Without them it names the place.
    try {
      strip(source.replace(/(?<=\bdefine\w+)<[^()]*>(?=\()/g, blank));
    } catch (better) {
      throw syntaxError(path, better, 0);
    }
    throw syntaxError(path, error, 0);
  }
}

function analyzeSource(path: string, source: string): Pick<ParsedModule, 'ast' | 'scopes'> {
  const ast = parseEitherKind(path, source);
  const isModule = ast.sourceType === 'module';
  // Without `optimistic`, one direct call of `eval` would leave every reference around it unresolved.
  const options = { ecmaVersion: 2022, sourceType: ast.sourceType, nodejsScope: !isModule, optimistic: true } as const;
  const scopes = analyze(ast as never, { ...options, fallback: 'iteration' } as never);
  return { ast, scopes };
}

/** A file is CommonJS if it needs nothing that only a module has, and its extension does not say otherwise. */
function parseEitherKind(path: string, source: string): Program {
  if (/\.m[jt]s$/i.test(path)) return parseAs(path, source, { sourceType: 'module' });
  try {
    return parse(source, { ...parserOptions, sourceType: 'script', allowReturnOutsideFunction: true });
  } catch {
    return parseAs(path, source, { sourceType: 'module' });
  }
}

function parseAs(path: string, source: string, options: Partial<Options>): Program {
  try {
    return parse(source, { ...parserOptions, ...options });
  } catch (error) {
    throw syntaxError(path, error, 1);
  }
}

/** Sucrase counts columns from 1 and acorn from 0, so the caller gives the difference. */
function syntaxError(path: string, error: unknown, columnOffset: number): InputError {
  const { loc } = error as { loc?: { line: number; column: number } };
  const place = loc === undefined ? path : `${path}:${loc.line}:${loc.column + columnOffset}`;
  const message = messageOf(error).replace(/ \(\d+:\d+\)$/, '');
  const advice = message.endsWith("character '@'") ? '. Decorators are not supported; call the function instead' : '';
  return new InputError(`${place}: ${message}${advice}`, { cause: error });
}

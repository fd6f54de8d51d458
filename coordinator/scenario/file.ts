// Reads a YAML or JSON scenario into settings that know their lines. Every scalar is kept as text, so that
// YAML's own guesses ("no", "010", "1,5") never decide what a value means.
import { closeSync, openSync, readSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Document, isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, parseDocument } from 'yaml';
import { decodeText } from '../../node/os/decode-text.ts';
import { InputError } from '../../shared/util/errors.ts';
import { formatCount } from '../../shared/util/format.ts';
import { limits } from '../../shared/util/limits.ts';
import { quote } from '../../shared/util/name-matching.ts';
import { located } from '../../shared/util/value-readers.ts';
import { fileProblem } from '../store/folder.ts';
import type { Setting, Settings } from './settings.ts';

export function readScenarioFile(path: string): Settings {
  const text = located(path, () => decodeText(readLimited(path)));
  return { settings: new ScenarioText(path, text).settings(), folder: dirname(resolve(path)) };
}

function readLimited(path: string): Buffer {
  const bytes = Buffer.allocUnsafe(limits.fileBytes + 1);
  let length = 0;
  try {
    const file = openSync(path, 'r');
    try {
      for (let read = 1; read > 0 && length < bytes.length; length += read) {
        read = readSync(file, bytes, length, bytes.length - length, null);
      }
    } finally {
      closeSync(file);
    }
  } catch (error) {
    throw new InputError(`cannot read it: ${fileProblem(error)}`);
  }
  if (length > limits.fileBytes)
    throw new InputError(`it is larger than the limit of ${formatCount(limits.fileBytes)} bytes`);
  return bytes.subarray(0, length);
}

const hints: Record<string, string> = {
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  MULTILINE_IMPLICIT_KEY: 'expected "key: value", with a space after the colon, or a comment that begins with #',
  MULTIPLE_DOCS: 'a file holds one scenario; remove the second "---"',
  RESOURCE_EXHAUSTION: `it is nested deeper than the limit of ${limits.nesting} levels`,
};

class ScenarioText {
  private readonly lines = new LineCounter();
  private readonly document: Document;
  private aliases = 0;
  /** Aliases must not expand a file to more than it could have held written out. */
  private valuesLeft = limits.fileBytes / 2;

  constructor(
    private readonly path: string,
    text: string,
  ) {
    this.refuseDeepNesting(text);
    this.document = parseDocument(text, {
      schema: 'failsafe',
      lineCounter: this.lines,
      uniqueKeys: false,
      prettyErrors: false,
    });
    const [error] = this.document.errors;
    if (error === undefined) return;
    const { line } = this.lines.linePos(error.pos[0]);
    const found = text.split('\n')[line - 1]?.trim();
    throw new InputError(
      `${path}:${line}: ${hints[error.code] ?? error.message}${found ? `, at ${quote(found)}` : ''}`,
    );
  }

  settings(): Setting[] {
    const { contents } = this.document;
    if (contents === null || (isScalar(contents) && contents.value === '')) {
      throw new InputError(`${this.path}: it is empty; a scenario has lines such as "nodes: 5"`);
    }
    if (!isMap(contents)) {
      throw new InputError(`${this.where(contents)}: expected lines such as "nodes: 5", with a space after the colon`);
    }
    return contents.items.map(({ key, value }) => ({
      key: this.keyOf(key),
      value: this.valueOf(value, 1),
      where: this.where(key),
      itemsWhere: isSeq(value) ? value.items.map((item) => this.where(item)) : undefined,
    }));
  }

  /** Before parsing, because the parser would need seconds for a file of nothing but opening brackets. */
  private refuseDeepNesting(text: string): void {
    let [brackets, dashesInLine, line] = [0, 0, 1];
    for (const token of new Lexer().lex(text)) {
      if (token === '[' || token === '{') brackets++;
      else if (token === ']' || token === '}') brackets--;
      else if (token === '-' || token === '?') dashesInLine++;
      else if (token === '\n') [dashesInLine, line] = [0, line + 1];
      if (brackets + dashesInLine > limits.nesting)
        throw new InputError(`${this.path}:${line}: ${hints.RESOURCE_EXHAUSTION}`);
    }
  }

  private where(node: unknown): string {
    const offset = (node as { range?: number[] } | null)?.range?.[0] ?? 0;
    return `${this.path}:${this.lines.linePos(offset).line}`;
  }

  private keyOf(node: unknown): string {
    if (isScalar(node)) return String(node.value ?? '');
    throw new InputError(`${this.where(node)}: a key must be a plain word`);
  }

  private valueOf(node: unknown, depth: number): unknown {
    const refuse = (problem: string): never => {
      throw new InputError(`${this.where(node)}: ${problem}`);
    };
    if (depth > limits.nesting) refuse(hints.RESOURCE_EXHAUSTION);
    if (--this.valuesLeft < 0) refuse('its aliases expand to more than a scenario may hold');
    if (isAlias(node)) {
      if (++this.aliases > limits.aliases) refuse(`it uses more than the limit of ${limits.aliases} aliases`);
      return this.valueOf(node.resolve(this.document) ?? refuse(`there is no anchor ${quote(node.source)}`), depth);
    }
    if (isSeq(node)) return node.items.map((item) => this.valueOf(item, depth + 1));
    if (isMap(node)) {
      const keys = new Set<string>();
      const pairs = node.items.map((pair) => {
        const key = this.keyOf(pair.key);
        if (keys.has(key)) throw new InputError(`${this.where(pair.key)}: ${quote(key)} is given twice`);
        keys.add(key);
        return [key, this.valueOf(pair.value, depth + 1)];
      });
      return Object.fromEntries(pairs);
    }
    if (!isScalar(node)) return null;
    const text = String(node.value ?? '');
    return node.type === 'PLAIN' && /^(~|null)$/i.test(text) ? null : text;
  }
}
